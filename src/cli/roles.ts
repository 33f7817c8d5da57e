// Which of a table's columns are modelled, and why the others are not.
import { BayescreenError, show } from '../errors.js';
import type { CategoryColumn, Column } from '../table/column.js';
import { onlyLabels } from '../table/labels.js';
import { counted, shellWord } from '../table/read/messages.js';
import { originOf } from '../table/streamed.js';
import type { Table } from '../table/table.js';

/** What `propose` says of each objective, in the column `OBJECTIVE_PART`. */
export const PARTS = ['mean', 'sd', 'lower', 'upper'] as const;

/** A number column's values, unless asking for them would read a whole streamed file. */
function loadedNumbers(column: Column): Float64Array | undefined {
  return column.kind === 'number' && !originOf(column) ? column.values : undefined;
}

/** How many values are not finite, and the first that is not. */
export function gapsIn(values: ArrayLike<number>): { count: number; first: number } {
  let [count, first] = [0, -1];
  for (let id = 0; id < values.length; id++) if (!Number.isFinite(values[id]) && count++ === 0) first = id;
  return { count, first };
}

/** The columns that `propose` added, where its output has been pasted into the table. */
export function pastedColumns({ columns }: Table, outcomes: readonly string[]): string[] {
  const numeric = columns.filter(({ kind }) => kind === 'number').map(({ name }) => name);
  // A name that was taken got a suffix, and the columns without it are the user's.
  const last = (wanted: string) => {
    let found = numeric.includes(wanted) ? wanted : undefined;
    for (let n = 2; numeric.includes(`${wanted}_${n}`); n++) found = `${wanted}_${n}`;
    return found ?? [];
  };
  const predictions = outcomes
    .map((name) => PARTS.flatMap((part) => last(`${name}_${part}`)))
    .filter((names) => names.length === PARTS.length);
  if (predictions.length === 0) return [];
  return [last('candidate'), ...predictions].flat().filter((name) => !outcomes.includes(name));
}

/** Whether each level has one number, and only the blank level has none: no reagent, so no reagent number. */
function follows(values: Float64Array, { levels, codes }: CategoryColumn): boolean {
  const [blank, seen] = [levels.indexOf(''), new Map<number, number>()];
  return values.every((value, id) => {
    const code = codes[id];
    if (code === blank || Number.isNaN(value)) return code === blank && Number.isNaN(value);
    if (!seen.has(code)) seen.set(code, value);
    return seen.get(code) === value;
  });
}

/** Why a column adds nothing to the `others` that are modelled, if that is so. */
export function whyIdle(column: Column, others: readonly Column[]): string | undefined {
  const values = loadedNumbers(column);
  if (!values?.some(Number.isNaN)) return undefined;
  if (values.every(Number.isNaN)) return 'all blank';
  const leader = others.find((other) => other.kind === 'category' && follows(values, other));
  return leader && `has blanks and follows from ${show(leader.name)}`;
}

/** Refuses candidates with nothing to model, or with gaps in their numbers. */
export function checkModelled(path: string, { columns }: Table): void {
  const refuse = (fault: string) => new BayescreenError('INVALID_TABLE', `${path}: ${fault}`);
  if (columns.every(({ kind }) => kind === 'label')) {
    const labels = columns.map(({ name }) => name);
    const cause = labels.length > 0 ? onlyLabels(labels) : 'Each is an outcome, ignored or blank.';
    throw refuse(`no column is left to model. ${cause}`);
  }
  const gaps = columns
    .map((column) => ({ name: column.name, ...gapsIn(loadedNumbers(column) ?? []) }))
    .filter(({ count }) => count > 0);
  if (gaps.length === 0) return;
  const [{ name, count, first }] = gaps;
  const flags = (flag: string) => gaps.map((one) => `--${flag} ${shellWord(one.name)}`).join(' ');
  const more = gaps.length > 1 ? `, and there are gaps in ${counted(gaps.length - 1, 'more column')}` : '';
  throw refuse(
    `column ${show(name)} has no number in ${counted(count, 'row')}, starting with data row ${first + 1} ` +
      `(candidate ${first})${more}. Fill in the blanks, or add one of these:\n` +
      `  to leave out what is only known after measuring: ${flags('ignore')}\n` +
      `  to model each number, and the blank, as a level: ${flags('text')}`,
  );
}

/** Text that only tried rows have is probably a remark or a date. It may be a factor too, so it stays modelled. */
export function hindsightNotes({ columns, rows }: Table, isTried: (id: number) => boolean): string[] {
  return columns.flatMap((column) => {
    const blank = column.kind === 'category' ? column.levels.indexOf('') : -1;
    if (column.kind !== 'category' || blank < 0) return [];
    let open = 0;
    for (let id = 0; id < rows; id++) {
      if (isTried(id)) continue;
      if (column.codes[id] !== blank) return [];
      open++;
    }
    if (open === 0) return [];
    return `Column ${show(column.name)} is blank in every open row, and is modelled. If it is filled in after measuring, leave it out with --ignore ${shellWord(column.name)}.`;
  });
}
