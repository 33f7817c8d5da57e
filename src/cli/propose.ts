import { show } from '../errors.js';
import { counted } from '../table/read/messages.js';
import { namer, toCsv, writeCsv } from './csv.js';
import { checkOutputs } from './files.js';
import { DEFAULT_PLAN, type OutputFlags, type SearchFlags, type TableFlags } from './flags.js';
import { type Input, readInput } from './input.js';
import { PARTS } from './roles.js';
import { batchProgress, checkScoringFlags, noteBackend, policyOptions, withCluster } from './search.js';
import { openSheet, pickDistinct, type Sheet } from './sheet.js';
import { print, printJson, Terminal } from './terminal.js';

type Flags = TableFlags & SearchFlags & OutputFlags & { readonly out?: string };

type Belief = Record<(typeof PARTS)[number], number>;

export async function propose(path: string, flags: Flags): Promise<void> {
  const terminal = new Terminal(flags.quiet);
  const options = policyOptions(flags);
  checkScoringFlags(flags);
  const { batch = DEFAULT_PLAN.batch, score, out } = flags;
  checkOutputs({ 'the table': path }, { '--out': out });
  const input = await readInput(path, flags, terminal);
  const { table, objectives } = input;
  const sheet = await openSheet(input, await withCluster(options, flags, input, terminal), terminal);
  const { policy, counts } = sheet;
  try {
    const open = policy.remaining;
    const { measured, pending, failed } = counts;
    const repeats = table.rows - measured - pending - failed - open;
    const twins = repeats > 0 ? ` (not counting ${counted(repeats, 'blank repeat')} of the others)` : '';
    terminal.note(`${measured} measured, ${pending} pending, ${failed} failed, ${open} open${twins}`);
    const label = input.candidates.columns.find(({ kind }) => kind === 'label');
    if (repeats > 0 && label) {
      terminal.note(
        `note: Rows that differ only in ${show(label.name)} count as repeats, since a label is not modelled. ` +
          'If they are different candidates, add columns that tell them apart.',
      );
    }
    const onProgress = batchProgress((share, text) => terminal.progress(share, text));
    const ids = await pickDistinct(sheet, batch, score, { onProgress });
    const beliefs = await beliefsAt(sheet, ids);
    terminal.done();
    noteBackend(policy, terminal);
    for (const remark of remarks(sheet, ids.length, batch, score === 'random'))
      terminal.note(`note: ${remark}`);

    const own = ownColumns(input);
    const added = namer(own);
    const predicted = objectives.flatMap(({ name }) => PARTS.map((part) => `${name}_${part}`));
    const header = [added('candidate'), ...own, ...predicted.map(added)];
    const rows = ids.map((id) => table.row(id));
    const lines = ids.map((id, i) => [
      id,
      ...own.map((name) => rows[i][name]),
      ...(beliefs?.[i].flatMap(shortened) ?? predicted.map(() => '')),
    ]);
    if (out !== undefined) {
      await writeCsv(out, [header, ...lines]);
      terminal.note(`Wrote ${counted(ids.length, 'proposal')} to ${out}`);
    }
    if (flags.json) {
      const proposals = ids.map((id, i) => ({
        id,
        row: rows[i],
        prediction: beliefs
          ? Object.fromEntries(objectives.map(({ name }, o) => [name, beliefs[i][o]]))
          : null,
      }));
      const { seed, backend } = policy;
      printJson({ objectives, candidates: table.rows, seed, backend, ...counts, open, proposals });
    } else if (out === undefined) print(toCsv([header, ...lines]));
  } finally {
    terminal.done();
    await policy.dispose();
  }
}

/** Pasted columns are replaced, so the header stays as it was. Ids that are not this table's are the user's to keep. */
function ownColumns({ table, pasted }: Input): string[] {
  const isForeign = (name: string) =>
    /^candidate(_\d+)?$/.test(name) &&
    table.numbers(name).some((id) => id < 0 || id >= table.rows || id % 1 > 0);
  return table.names.filter((name) => !pasted.includes(name) || isForeign(name));
}

/** By pick, then by objective. */
async function beliefsAt({ policy, modelled }: Sheet, ids: number[]): Promise<Belief[][] | undefined> {
  if (!modelled || ids.length === 0) return undefined;
  const all = [await policy.predict(ids)].flat();
  return ids.map((_, i) =>
    all.map(({ mean, sd, lower, upper }) => ({ mean: mean[i], sd: sd[i], lower: lower[i], upper: upper[i] })),
  );
}

/** Six significant digits, or more where the uncertainty is a small part of the value. */
function shortened(belief: Belief): number[] {
  return PARTS.map((part) => {
    const needed = 3 + Math.ceil(Math.log10(Math.abs(belief[part]) / belief.sd));
    return Number(belief[part].toPrecision(needed > 6 ? Math.min(needed, 15) : 6));
  });
}

function remarks({ modelled, counts }: Sheet, picked: number, batch: number, random: boolean): string[] {
  if (picked === 0) return ['Nothing is left to propose: every candidate is measured, pending or failed.'];
  const all = picked < batch ? [`The batch has only the ${counted(picked, 'candidate')} left.`] : [];
  if (modelled) return all;
  const cause = counts.measured
    ? 'A model needs two measurements of each objective'
    : 'Nothing is measured yet';
  return [
    ...all,
    `${cause}, so this batch ${random ? '' : 'is spread over the table and '}has no predictions.`,
  ];
}
