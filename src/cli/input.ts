import { show } from '../errors.js';
import { MOST_OBJECTIVES } from '../search/vocabulary.js';
import type { Column } from '../table/column.js';
import { describeColumns } from '../table/read/describe.js';
import { type ReadOptions, readTable } from '../table/read/index.js';
import { counted } from '../table/read/messages.js';
import { READ_KEYS } from '../table/read/options.js';
import { Table } from '../table/table.js';
import { usage } from './failure.js';
import type { Objective, TableFlags } from './flags.js';
import { checkModelled, pastedColumns, whyIdle } from './roles.js';
import type { Terminal } from './terminal.js';

/** A table, with the part that each of its columns plays. */
export interface Input {
  readonly path: string;
  /** How it was read. */
  readonly read: ReadOptions;
  readonly table: Table;
  /** Spelt as in the table, where it has them. */
  readonly objectives: readonly Objective[];
  /** The table without its outcomes and the columns that are left out. */
  readonly candidates: Table;
  /** The columns that came from the output of `propose`. */
  readonly pasted: readonly string[];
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
    text,
    carried: ignore,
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
  const named = objectives.map(({ name }) => name);
  const unmodelled = new Map(ignore.map((name) => [table.column(name).name, 'ignored']));
  const twice = named.find((name, o) => unmodelled.has(name) || named.indexOf(name) < o);
  if (twice !== undefined)
    throw usage(`${show(twice)} is named twice among the objectives and ignored columns.`);
  const pasted = pastedColumns(table, named);
  for (const name of pasted) unmodelled.set(name, 'an earlier proposal, not modelled');
  const features = () =>
    table.drop(table.names.filter((name) => unmodelled.has(name) || named.includes(name)));
  const { columns } = features();
  for (const column of columns) {
    const reason = whyIdle(column, columns);
    if (reason) unmodelled.set(column.name, `${reason}, not modelled`);
  }
  const input = { path, read, table, objectives, candidates: features(), pasted };
  terminal.note(describe(input, unmodelled));
  checkModelled(path, input.candidates);
  return input;
}

function findColumn(table: Table, name: string): Column | undefined {
  try {
    return table.column(name);
  } catch {
    return undefined;
  }
}

function describe(
  { path, table, candidates, objectives }: Input,
  unmodelled: ReadonlyMap<string, string>,
): string {
  const others = table.columns.flatMap((column) => {
    const { name } = column;
    const goal = objectives.find((objective) => objective.name === name)?.goal;
    if (goal) return `${describeColumns(new Table([column], table.rows))[0]}; ${goal}`;
    return unmodelled.has(name) ? `${name}: ${unmodelled.get(name)}` : [];
  });
  // The reader cannot know which columns are left out here.
  const isStale = (note: string) =>
    [...unmodelled.keys()].some((name) => note.startsWith(`Column ${show(name)} `));
  return [
    `${path}: ${counted(table.rows, 'row')}`,
    ...[...describeColumns(candidates), ...others].map((line) => `  ${line}`),
    ...table.notes.filter((note) => !isStale(note)).map((note) => `note: ${note}`),
  ].join('\n');
}
