// A partly filled table as a search: the table is the state.
import { BayescreenError, show } from '../errors.js';
import { Policy } from '../search/policy.js';
import type { PolicyOptions } from '../search/settings.js';
import {
  type CallOptions,
  LARGEST_VALUE,
  MOST_OBSERVATIONS,
  type Outcome,
  type ScoreName,
} from '../search/vocabulary.js';
import { counted } from '../table/read/messages.js';
import type { Input } from './input.js';
import { hindsightNotes } from './roles.js';
import type { Terminal } from './terminal.js';
import { Twins } from './twins.js';

/** The same table gives the same proposals. */
const DEFAULT_SEED = 0;

export interface Sheet {
  readonly policy: Policy<Outcome>;
  readonly twins: Twins;
  /** Rows, by what their outcome cells say. A row counts once, under the first of these that fits. */
  readonly counts: { readonly measured: number; readonly pending: number; readonly failed: number };
  /** Whether every objective has the two measurements that a model needs. */
  readonly modelled: boolean;
}

/** Tells a new policy every row that has an outcome or a mark, and takes their blank twins out of the pool. */
export async function openSheet(input: Input, options: PolicyOptions, terminal: Terminal): Promise<Sheet> {
  const { table, objectives, candidates } = input;
  const columns = objectives.map(({ name }) => table.numbers(name));
  const marked = { pending: new Set<number>(), failed: new Set<number>() };
  const measured = new Set<number>();
  let modelled = true;
  for (const [o, { name }] of objectives.entries()) {
    const column = table.column(name);
    for (const [id, mark] of (column.kind === 'number' && column.marks) || []) marked[mark].add(id);
    const ids = measuredIds(name, columns[o]);
    for (const id of ids) measured.add(id);
    modelled &&= ids.length >= 2;
  }
  const pending = [...marked.pending].sort((a, b) => a - b);
  const failed = [...marked.failed].filter((id) => !measured.has(id) && !marked.pending.has(id));
  const told = [...measured, ...failed].sort((a, b) => a - b);
  const tried = new Set([...told, ...pending]);
  for (const note of hindsightNotes(candidates, (id) => tried.has(id))) terminal.note(`note: ${note}`);

  const policy = await Policy.create(candidates, { ...options, seed: options.seed ?? DEFAULT_SEED });
  policy.tell(
    told,
    told.map((id) => columns.map((values) => values[id])),
  );
  policy.reserve(pending);
  const twins = new Twins(candidates);
  policy.exclude(await twins.of([...tried]));
  const waiting = pending.filter((id) => !measured.has(id)).length;
  return {
    policy,
    twins,
    modelled,
    counts: { measured: measured.size, pending: waiting, failed: failed.length },
  };
}

function measuredIds(name: string, values: Float64Array): number[] {
  const ids: number[] = [];
  for (let id = 0; id < values.length; id++) {
    if (Number.isNaN(values[id])) continue;
    if (Math.abs(values[id]) > LARGEST_VALUE) {
      const fault = `is ${values[id]} for candidate ${id}. An outcome must lie within ±${LARGEST_VALUE}.`;
      throw new BayescreenError('INVALID_VALUE', `Column ${show(name)} ${fault}`);
    }
    if (ids.push(id) > MOST_OBSERVATIONS) {
      const fault = `has more than ${counted(MOST_OBSERVATIONS, 'measurement')}, which is the limit.`;
      throw new BayescreenError('LIMIT_EXCEEDED', `Column ${show(name)} ${fault}`);
    }
  }
  return ids;
}

/** A batch without twins, marked pending. A pick that repeats another is replaced, with the others pending. */
export async function pickDistinct(
  { policy, twins }: Sheet,
  batch: number,
  score: ScoreName | undefined,
  call: CallOptions,
): Promise<number[]> {
  let picks: number[] = [];
  while (picks.length < batch && policy.remaining > 0) {
    const drawn = [...picks, ...(await policy.ask({ batchSize: batch - picks.length, score, ...call }))];
    picks = twins.distinct(drawn);
    if (picks.length < drawn.length) policy.exclude(await twins.of(picks));
  }
  return picks;
}
