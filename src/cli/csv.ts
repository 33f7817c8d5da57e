// CSV that is safe to open in a spreadsheet.
import { stringify } from 'csv-stringify/sync';
import type { History } from '../search/history.js';
import type { Outcome } from '../search/vocabulary.js';
import type { Cell } from '../table/column.js';
import { writeOutput } from './files.js';
import type { Input } from './input.js';
import { cellText } from './summary.js';

const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r]/;
const NUMBER = /^[+-](\d+([.,]\d*)?|\.\d+)(e[+-]?\d+)?%?$/i;

function inert(cell: Cell): string {
  if (typeof cell !== 'string') return cellText(cell);
  return FORMULA.test(cell) && !NUMBER.test(cell) ? `'${cell}` : cell;
}

/** Semicolons and tabs are quoted too, since a spreadsheet that splits at them would start a new cell there. */
export function toCsv(rows: readonly (readonly Cell[])[]): string {
  return stringify(
    rows.map((row) => row.map(inert)),
    { quoted_match: /[;\t\r]/ },
  );
}

/** Excel reads a file as UTF-8 only after a byte-order mark, so text beyond ASCII gets one. */
export function writeCsv(path: string, rows: readonly (readonly Cell[])[]): Promise<void> {
  const text = toCsv(rows);
  return writeOutput(path, /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text);
}

/** Gives names to added columns, with `_2`, `_3`, … after one that is taken in any letter case. */
export function namer(taken: readonly string[]): (wanted: string) => string {
  const used = new Set(taken.map((name) => name.toLowerCase()));
  return (wanted) => {
    let name = wanted;
    for (let n = 2; used.has(name.toLowerCase()); n++) name = `${wanted}_${n}`;
    used.add(name.toLowerCase());
    return name;
  };
}

/** Every evaluation in order: its id and step, the row's cells, the outcomes, and any error text. */
export function exportHistory(path: string, history: History<Outcome>, input: Input): Promise<void> {
  const outcomes = input.objectives.map(({ name }) => name);
  const names = input.table.names.filter((name) => !outcomes.includes(name));
  const added = namer([...names, ...outcomes]);
  const rows = history.ids.map((id, i) => {
    const row = input.table.row(id);
    const values = [history.values[i]].flat().map((value) => (Number.isNaN(value) ? 'failed' : value));
    return [id, history.stepOf[i] + 1, ...names.map((name) => row[name]), ...values, history.errors[i] ?? ''];
  });
  return writeCsv(path, [
    [added('candidate'), added('step'), ...names, ...outcomes, added('error')],
    ...rows,
  ]);
}
