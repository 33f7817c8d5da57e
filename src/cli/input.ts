import { BayescreenError, show } from '../errors.js';
import { MOST_OBJECTIVES } from '../search/vocabulary.js';
import type { Cell, Column } from '../table/column.js';
import { onlyLabels } from '../table/labels.js';
import { describeColumns } from '../table/read/describe.js';
import { type ReadOptions, readTable } from '../table/read/index.js';
import { counted, shellWord } from '../table/read/messages.js';
import { originOf } from '../table/streamed.js';
import { Table } from '../table/table.js';
import { usage } from './failure.js';
import { type Objective, READ_KEYS, type TableFlags } from './flags.js';
import type { Terminal } from './terminal.js';

const BLANK = 'all blank, not modelled';

/** A table, with the part that each of its columns plays. */
export interface Input {
  readonly path: string;
  /** How it was read. */
  readonly read: ReadOptions;
  readonly table: Table;
  /** Spelt as in the table, where it has them. */
  readonly objectives: readonly Objective[];
  /** The table without its outcomes and its ignored columns. */
  readonly candidates: Table;
  /** All of a row's cells, by column name. */
  row(id: number): Record<string, Cell>;
}

export function objectivesOf({ objectives = [] }: TableFlags): readonly Objective[] {
  if (objectives.length === 0) throw usage('Name the outcome with --minimize COLUMN or --maximize COLUMN.');
  if (objectives.length > MOST_OBJECTIVES)
    throw usage(`There are ${objectives.length} objectives, and the limit is ${MOST_OBJECTIVES}.`);
  if (objectives.some(({ name }) => name.trim() === '')) throw usage("An objective's name cannot be blank.");
  return objectives;
}

/** Reads the table and says how. With `outcomes: 'optional'` an objective need not be one of its columns. */
export async function readInput(
  path: string,
  flags: TableFlags,
  terminal: Terminal,
  outcomes: 'required' | 'optional' = 'required',
): Promise<Input> {
  const given = objectivesOf(flags);
  const { ignore = [], text = [] } = flags;
  const clash = given.find(({ name }) => ignore.includes(name) || text.includes(name));
  if (clash) throw usage(`${show(clash.name)} is an objective, so it cannot have --ignore or --text.`);
  const read = {
    ...Object.fromEntries(READ_KEYS.map((key) => [key, flags[key]])),
    text: [...text, ...ignore],
    outcomes: given.map(({ name }) => name),
  };
  const table = await readTable(path, {
    ...read,
    onProgress: ({ done, total }) => terminal.progress(total > 0 ? done / total : 0, `reading ${path}`),
  }).finally(() => terminal.done());

  const objectives = given.map(({ name, goal }) => {
    const column = outcomes === 'required' ? table.column(name) : findColumn(table, name);
    return { name: column?.name ?? name, goal };
  });
  const ignored = new Set(ignore.map((name) => table.column(name).name));
  const roles = new Map<string, string>([...ignored].map((name) => [name, 'ignored']));
  for (const { name, goal } of objectives) {
    if (roles.has(name))
      throw usage(`${show(name)} is named twice among the objectives and ignored columns.`);
    roles.set(name, goal);
  }
  for (const column of table.columns) {
    if (!roles.has(column.name) && isBlank(column)) roles.set(column.name, BLANK);
  }
  const candidates = table.drop(table.names.filter((name) => roles.has(name)));
  terminal.note(describe(path, table, candidates, roles));
  checkModelled(path, candidates);

  // An ignored column is read as text, so that nothing in it is an error. Its numbers go out as numbers again.
  const numeric = [...ignored].filter((name) => !text.includes(name) && holdsNumbers(table.column(name)));
  const row = (id: number) => {
    const cells = table.row(id);
    for (const name of numeric) cells[name] = cells[name] === '' ? NaN : Number(cells[name]);
    return cells;
  };
  return { path, read, table, objectives, candidates, row };
}

/** A number column's values, unless asking for them would read a whole streamed file. */
function loadedNumbers(column: Column): Float64Array | undefined {
  return column.kind === 'number' && !originOf(column) ? column.values : undefined;
}

function isBlank(column: Column): boolean {
  return loadedNumbers(column)?.every(Number.isNaN) ?? false;
}

function checkModelled(path: string, { columns }: Table): void {
  const refuse = (fault: string) => new BayescreenError('INVALID_TABLE', `${path}: ${fault}`);
  if (columns.every(({ kind }) => kind === 'label')) {
    const labels = columns.map(({ name }) => name);
    const cause = labels.length > 0 ? onlyLabels(labels) : 'Each is an outcome, ignored or blank.';
    throw refuse(`no column is left to model. ${cause}`);
  }
  const [gaps, ...others] = columns
    .map((column) => ({ name: column.name, ...gapsIn(loadedNumbers(column) ?? []) }))
    .filter(({ count }) => count > 0);
  if (!gaps) return;
  const { name, count, first } = gaps;
  const word = shellWord(name);
  const more = others.length > 0 ? ` Also with gaps: ${show(others.map((other) => other.name))}.` : '';
  throw refuse(
    `column ${show(name)} has no number in ${counted(count, 'row')}, starting with data row ${first + 1} ` +
      `(candidate ${first}). Fill it in, leave it out with --ignore ${word}, or read it as levels with --text ${word}.${more}`,
  );
}

/** How many values are not finite, and the first that is not. */
export function gapsIn(values: ArrayLike<number>): { count: number; first: number } {
  let [count, first] = [0, -1];
  for (let id = 0; id < values.length; id++) if (!Number.isFinite(values[id]) && count++ === 0) first = id;
  return { count, first };
}

function findColumn(table: Table, name: string): Column | undefined {
  try {
    return table.column(name);
  } catch {
    return undefined;
  }
}

/** Whether every cell is a number that loses nothing as one. Codes such as 007 are not. */
function holdsNumbers(column: Column): boolean {
  if (column.kind !== 'label' && column.kind !== 'category') return false;
  const plain = /^(-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]\d\d?)?)?$/i;
  return (column.kind === 'label' ? column.values : column.levels).every((cell) => plain.test(cell));
}

function describe(path: string, table: Table, candidates: Table, roles: ReadonlyMap<string, string>): string {
  const others = table.columns.flatMap((column) => {
    const role = roles.get(column.name);
    if (role === undefined) return [];
    if (role === 'ignored' || role === BLANK) return [`${column.name}: ${role}`];
    return [`${describeColumns(new Table([column], table.rows))[0]}; ${role}`];
  });
  return [
    `${path}: ${counted(table.rows, 'row')}`,
    ...[...describeColumns(candidates), ...others].map((line) => `  ${line}`),
    ...table.notes.map((note) => `note: ${note}`),
  ].join('\n');
}
