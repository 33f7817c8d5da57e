import { BayescreenError, show } from '../errors.js';
import type { History } from '../search/history.js';
import { Policy } from '../search/policy.js';
import type { Outcome } from '../search/vocabulary.js';
import { counted } from '../table/read/messages.js';
import { checkOutputs } from './files.js';
import {
  checkPlan,
  DEFAULT_PLAN,
  type OutputFlags,
  type SearchFlags,
  type StepFlags,
  type TableFlags,
} from './flags.js';
import { type Input, readInput } from './input.js';
import { writeResults } from './results.js';
import { gapsIn } from './roles.js';
import {
  batchProgress,
  checkScoringFlags,
  noteBackend,
  noteSeed,
  policyOptions,
  withCluster,
} from './search.js';
import { rankOf, tableHypervolume, topPercent, worstOf } from './standards.js';
import { findings, rounded, STOPPED_EARLY, standing, summarize } from './summary.js';
import { print, printJson, Terminal } from './terminal.js';

type Flags = TableFlags & SearchFlags & StepFlags & OutputFlags;

export async function replay(path: string, flags: Flags): Promise<void> {
  const terminal = new Terminal(flags.quiet);
  const options = policyOptions(flags);
  checkScoringFlags(flags);
  const plan = { ...DEFAULT_PLAN, ...flags };
  checkPlan(plan);
  const { randomSteps, steps, batch: batchSize } = plan;
  const total = randomSteps + steps;
  checkOutputs({ 'the table': path }, { '--export': flags.export, '--report': flags.report });
  const input = await readInput(path, flags, terminal);
  const outcomes = input.objectives.map(({ name }) => knownOutcomes(input, name));
  const policy = await Policy.create(input.candidates, await withCluster(options, flags, input, terminal));
  try {
    if (flags.seed === undefined) noteSeed(policy, terminal);
    const simulator = (ids: number[]) => ids.map((id) => outcomes.map((values) => values[id]));
    for (let step = 0; step < total && policy.remaining > 0; step++) {
      const [score, label] = [step < randomSteps ? 'random' : flags.score, `step ${step + 1} of ${total}`];
      const onProgress = batchProgress((share, text) =>
        terminal.progress((step + share) / total, `${label}: ${text}`),
      );
      const history = await policy.bayesSearch({ batchSize, score, simulator, onProgress });
      noteBackend(policy, terminal);
      const by = history.steps[step].score;
      terminal.milestone((step + 1) / total, `${label} (${by}): ${standing(history, input.objectives)}`);
    }
    terminal.done();
    const stoppedEarly = policy.history.size < total * batchSize;
    if (stoppedEarly) terminal.note(STOPPED_EARLY);

    const summary = summarize(policy, input);
    const { lines, ...measures } =
      outcomes.length === 1
        ? measureBest(policy.history, outcomes[0])
        : measureFront(policy.history, outcomes, flags.reference);
    if (flags.json) printJson({ ...summary, stoppedEarly, ...measures });
    else {
      const scope = `Evaluated ${summary.evaluations} of ${counted(summary.candidates, 'candidate')} (seed ${summary.seed}).`;
      print([scope, ...findings(summary, input), ...lines].join('\n'));
    }
    await writeResults(policy, input, flags, terminal);
  } finally {
    terminal.done();
    await policy.dispose();
  }
}

function knownOutcomes({ path, table }: Input, name: string): Float64Array {
  const values = table.numbers(name);
  const { count, first } = gapsIn(values);
  if (count === 0) return values;
  throw new BayescreenError(
    'INVALID_TABLE',
    `${path}: column ${show(name)} has no value in ${counted(count, 'row')}, starting with candidate ${first}. ` +
      'A replay needs every outcome. To choose what to measure next, use "bayescreen propose".',
  );
}

function measureBest({ best, ids, goals }: History<Outcome>, values: Float64Array) {
  const rank = rankOf((best as { value: number }).value, values, goals[0]);
  const top = topPercent(ids, values, goals[0]);
  const lines = [
    `Rank in the table: ${rank} of ${counted(values.length, 'row')}`,
    `Top 1% found: ${top.found} of ${counted(top.size, 'row')}`,
  ];
  return { rank, topPercent: top, lines };
}

function measureFront(history: History<Outcome>, outcomes: Float64Array[], given?: readonly number[]) {
  const reference = given ?? outcomes.map((values, o) => worstOf(values, history.goals[o]));
  const [found, table] = [
    history.hypervolume(reference),
    tableHypervolume(outcomes, history.goals, reference),
  ];
  const share = table > 0 ? found / table : null;
  // Rounded down, so that 100% means the whole front.
  const part =
    share === null ? "as is the table's" : `${Math.floor(share * 1000 + 1e-9) / 10}% of the table's`;
  const lines = [`Hypervolume: ${rounded(found)}, ${part} (reference point ${reference.join(', ')})`];
  return { hypervolume: { reference, found, table, share }, lines };
}
