// What a search found, for people and as JSON.
import type { History } from '../search/history.js';
import type { Policy } from '../search/policy.js';
import type { Outcome } from '../search/vocabulary.js';
import type { Cell } from '../table/column.js';
import type { Objective } from './flags.js';
import type { Input } from './input.js';
import { aligned } from './terminal.js';

export const STOPPED_EARLY = 'note: The search stopped early, because every candidate has been evaluated.';

/** Six significant digits. */
export const rounded = (value: number) => Number(value.toPrecision(6));

export const cellText = (cell: Cell) => (Number.isNaN(cell) ? '' : String(cell));

/** The fields that the JSON of `replay` and of `run` share. */
export function summarize(policy: Policy<Outcome>, { objectives, table }: Input) {
  const { history, seed, backend } = policy;
  const { best } = history;
  const front = objectives.length > 1 ? history.paretoFront() : undefined;
  return {
    objectives,
    candidates: table.rows,
    seed,
    backend,
    evaluations: history.size,
    best: front ? undefined : best ? { ...best, row: table.row(best.id) } : null,
    front: front?.ids
      .map((id, i) => ({ id, values: front.values[i] as number[], row: table.row(id) }))
      .sort((a, b) => (objectives[0].goal === 'minimize' ? 1 : -1) * (a.values[0] - b.values[0])),
    history: { ids: history.ids, values: history.values },
  };
}

/** The best row, or the front, with the user's own cells. */
export function findings(
  { best, front }: ReturnType<typeof summarize>,
  { objectives, table }: Input,
): string[] {
  const outcomes = objectives.map(({ name }) => name);
  const names = table.names.filter((name) => !outcomes.includes(name));
  const indented = (rows: string[][]) => aligned(rows).map((line) => `  ${line}`);
  if (best) {
    const cells = names.map((name) => [name, cellText(best.row[name])]);
    return [`Best ${outcomes[0]}: ${best.value} (candidate ${best.id})`, ...indented(cells)];
  }
  if (!front?.length) return ['No candidate has a value for every objective.'];
  const rows = front.map(({ id, values, row }) =>
    [id, ...values, ...names.map((name) => row[name])].map(cellText),
  );
  return [`Pareto front (${front.length}):`, ...indented([['candidate', ...outcomes, ...names], ...rows])];
}

/** How the search stands, in a few words. */
export function standing(history: History<Outcome>, objectives: readonly Objective[]): string {
  if (objectives.length > 1) return `${history.paretoFront().ids.length} on the front`;
  const { best } = history;
  return best ? `best ${objectives[0].name} ${rounded(best.value)}` : 'no value yet';
}
