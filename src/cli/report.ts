import { closeSync, openSync, readSync } from 'node:fs';
import { basename } from 'node:path';
import { BayescreenError, show } from '../errors.js';
import { checkScore } from '../search/arguments.js';
import { Policy } from '../search/policy.js';
import { checkUnchanged } from '../search/settings.js';
import { fromState, historyOf, type State } from '../search/state.js';
import { readStateFile } from '../search/state-file.js';
import type { Outcome } from '../search/vocabulary.js';
import { usage } from './failure.js';
import { checkOutputs, isFile } from './files.js';
import { DEFAULT_PLAN, type OutputFlags, type SearchFlags, type TableFlags } from './flags.js';
import { type Input, readInput } from './input.js';
import { readFlagsOf, remembered, tableOf } from './remembered.js';
import { nextOnCopy, writeReport } from './results.js';
import { batchProgress, noteBackend, policyOptions } from './search.js';
import { openSheet, pickDistinct } from './sheet.js';
import { printJson, Terminal } from './terminal.js';

interface Flags extends TableFlags, SearchFlags, OutputFlags {
  readonly out: string;
  readonly table?: string;
  readonly title?: string;
}

/** The fields of `--json`. */
interface Drawn {
  readonly evaluations: number;
  readonly next: number[];
  readonly notes: string[];
}

export async function report(source: string, flags: Flags): Promise<void> {
  const terminal = new Terminal(flags.quiet);
  checkOutputs({ 'the source': source, 'the table': flags.table }, { '--out': flags.out });
  const draw = isState(source, flags) ? fromStateFile : fromSheet;
  const drawn = await draw(source, flags, terminal).finally(() => terminal.done());
  if (flags.json) printJson({ report: flags.out, ...drawn });
}

/** A table needs an objective, so without one any JSON is taken for a state, and its faults are named as such. */
function isState(path: string, { objectives }: Flags): boolean {
  const head = Buffer.alloc(4096);
  try {
    if (!isFile(path)) return objectives === undefined;
    const file = openSync(path, 'r');
    readSync(file, head);
    closeSync(file);
  } catch {
    return objectives === undefined;
  }
  const text = head.toString().trimStart();
  if (text.startsWith('{') && /"format"\s*:\s*"bayescreen"/.test(text)) return true;
  return objectives === undefined && /\.json$/i.test(path);
}

async function fromSheet(path: string, flags: Flags, terminal: Terminal): Promise<Drawn> {
  if (flags.table !== undefined) throw usage(`--table goes with a state file, and ${path} is not one.`);
  const options = policyOptions(flags);
  const input = await readInput(path, flags, terminal);
  const sheet = await openSheet(input, options, terminal);
  const { policy } = sheet;
  try {
    const onProgress = batchProgress((share, text) => terminal.progress(share, text));
    const next = await pickDistinct(sheet, flags.batch ?? DEFAULT_PLAN.batch, flags.score, { onProgress });
    policy.release(next);
    noteBackend(policy, terminal);
    const notes = [
      "A table does not record when each row was measured, so evaluations are in the table's order.",
    ];
    const objectives = input.objectives.map(({ name }) => name);
    await writeReport(
      flags.out,
      policy,
      { title: flags.title ?? basename(path), objectives, next, notes },
      terminal,
    );
    return { evaluations: policy.history.size, next, notes };
  } finally {
    await policy.dispose();
  }
}

async function fromStateFile(path: string, flags: Flags, terminal: Terminal): Promise<Drawn> {
  const state = (await readStateFile(path)) as State;
  const saved = fromState(state, path);
  const kept = remembered(saved, path);
  const { goal } = saved.settings;
  const unnamed = (o: number) => (goal.length === 1 ? 'outcome' : `objective ${o}`);
  const objectives =
    flags.objectives ?? goal.map((goal, o) => ({ name: kept?.objectives[o] ?? unnamed(o), goal }));
  // The reference point only measures the front here, so it may differ from the search's.
  const { reference = saved.settings.reference, ...options } = policyOptions({ ...flags, objectives });
  checkUnchanged(saved.settings, options);
  const { batch = kept?.plan.batch, score = kept?.plan.score } = flags;
  checkScore(score, goal.length);
  const table = flags.table ?? (kept && tableOf(path, kept));
  checkOutputs({ 'the table': table }, { '--out': flags.out });
  const common = {
    title: flags.title ?? basename(path),
    objectives: objectives.map(({ name }) => name),
    reference,
  };

  let lack = 'The state does not name its table.';
  let opened: { input: Input; policy: Policy<Outcome> } | undefined;
  try {
    if (table !== undefined) {
      // A run's table may have come from a pipe, and reading that again would wait for ever.
      if (flags.table === undefined && !isFile(table))
        throw new BayescreenError('FILE_ACCESS', `There is no file ${table}.`);
      const read = { ...kept?.read, ...readFlagsOf(flags), objectives };
      const input = withSavedColumns(await readInput(table, read, terminal, 'optional'), state);
      opened = { input, policy: await Policy.fromJSON<Outcome>(state, input.candidates, options) };
    }
  } catch (error) {
    const excusable = error instanceof BayescreenError && error.code !== 'BACKEND_UNAVAILABLE';
    if (flags.table !== undefined || !excusable) throw error;
    terminal.note(`note: ${error.message}`);
    lack = `The table ${show(kept?.table)} ${error.code === 'FILE_ACCESS' ? 'cannot be read' : 'has changed'}.`;
  }
  if (!opened) {
    const notes = [
      `${lack} This report has only what needs no model. Give the table with --table for the rest.`,
    ];
    terminal.note(`note: ${notes[0]}`);
    const history = historyOf(saved);
    await writeReport(flags.out, history, { ...common, notes }, terminal);
    return { evaluations: history.size, next: [], notes };
  }
  const { input, policy } = opened;
  try {
    const next = await nextOnCopy(policy, input, { ...flags, batch, score }, terminal);
    await writeReport(flags.out, policy, { ...common, next }, terminal);
    return { evaluations: policy.history.size, next, notes: [] };
  } finally {
    await policy.dispose();
  }
}

/** A state that the library saved has no flags, but it names the columns that were modelled. */
function withSavedColumns(input: Input, { candidates: { columns } }: State): Input {
  const { table } = input;
  if (!columns.every((name) => table.names.includes(name))) return input;
  const others = table.columns.filter(({ name, kind }) => kind !== 'label' && !columns.includes(name));
  return { ...input, candidates: table.drop(others.map(({ name }) => name)) };
}
