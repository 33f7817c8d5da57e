import { show } from '../../errors.js';
import type { Column, NumberColumn } from '../column.js';
import { originOf } from '../streamed.js';
import type { Table } from '../table.js';
import { counted } from './messages.js';

const MOST_LINES = 30;

function describeNumbers({ values, marks }: NumberColumn): string {
  let [least, most, missing] = [Infinity, -Infinity, 0];
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (value < least) least = value;
    if (value > most) most = value;
    if (Number.isNaN(value)) missing++;
  }
  const short = (value: number) => (Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  const parts = ['number'];
  if (least <= most)
    parts.push(least < most ? `${short(least)} to ${short(most)}` : `always ${short(least)}`);
  const gaps = { blank: missing - (marks?.size ?? 0), pending: 0, failed: 0 };
  for (const mark of marks?.values() ?? []) gaps[mark]++;
  for (const [gap, count] of Object.entries(gaps)) {
    if (count > 0) parts.push(`${count === values.length ? 'all' : count} ${gap}`);
  }
  return parts.join(', ');
}

function describe(column: Column): string {
  if (column.kind === 'boolean') return 'true or false';
  if (column.kind === 'label') return 'label, not modelled';
  if (column.kind === 'number') {
    // Asking a column that streams for its values would read the whole file.
    return originOf(column) ? 'number' : describeNumbers(column);
  }
  const { levels } = column;
  const examples = levels
    .slice(0, 3)
    .map((level) => show(level.length > 20 ? `${level.slice(0, 19)}…` : level));
  return `category, ${counted(levels.length, 'level')} (${examples.join(', ')}${levels.length > 3 ? ', …' : ''})`;
}

/** One line a column that says how it was read. The middle of a very wide table is summed up in one line. */
export function describeColumns(table: Table): string[] {
  const { columns } = table;
  const line = (column: Column) => `${column.name.replace(/\p{Cc}+/gu, ' ')}: ${describe(column)}`;
  if (columns.length <= MOST_LINES) return columns.map(line);
  const [head, tail] = [MOST_LINES - 6, 5];
  const kinds = new Map<string, number>();
  for (const { kind } of columns.slice(head, -tail)) kinds.set(kind, (kinds.get(kind) ?? 0) + 1);
  const summary = [...kinds].map(([kind, count]) => `${count} ${kind}`).join(', ');
  return [
    ...columns.slice(0, head).map(line),
    `… ${counted(columns.length - head - tail, 'more column')}: ${summary}`,
    ...columns.slice(-tail).map(line),
  ];
}
