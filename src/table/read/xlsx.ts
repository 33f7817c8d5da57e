import readWorkbook from 'read-excel-file/node';
import { BayescreenError, messageOf, show } from '../../errors.js';
import type { Table } from '../table.js';
import { isBlank, type RawCell, rawCell } from './cells.js';
import { ambiguous, invalid, setting } from './messages.js';
import type { ReadOptions } from './options.js';
import { RowReader } from './rows.js';
import type { Source } from './source.js';
import { buildTable } from './table-builder.js';
import { errorCells } from './xlsx-errors.js';

interface Sheet {
  name: string;
  rows: RawCell[][];
}

/** The sheet that was asked for; else the only one with a table, or the only one with the outcomes. */
function chooseSheet(path: string, sheets: Sheet[], { sheet, outcomes = [] }: ReadOptions): Sheet {
  const names = (among: Sheet[]) => among.map(({ name }) => show(name)).join(', ');
  if (sheet !== undefined) {
    const wanted = String(sheet).trim().toLowerCase();
    const named =
      typeof sheet === 'string' && sheets.find(({ name }) => name.trim().toLowerCase() === wanted);
    const found = named || sheets[Number(sheet) - 1];
    if (found) return found;
    const message = `${path} has no sheet ${show(sheet)}. Its sheets are ${names(sheets)}.`;
    throw new BayescreenError('INVALID_OPTION', message);
  }
  const hasCells = (least: number) => (row: RawCell[]) =>
    row.filter((cell) => !isBlank(cell)).length >= least;
  const wanted = new Set(outcomes.map((name) => name.toLowerCase()));
  const isOutcome = (cell: RawCell) => wanted.has(String(cell).trim().toLowerCase());
  const tests: ((sheet: Sheet) => boolean)[] = [
    ({ rows }) => rows.some(hasCells(1)),
    ({ rows }) => rows.filter(hasCells(2)).length > 1,
    ({ rows }) => rows.some((row) => row.some((cell) => typeof cell === 'number')),
    ({ rows }) => rows.slice(0, 30).some((row) => row.some(isOutcome)),
  ];
  const tables = tests.reduce((left, test) => (left.some(test) ? left.filter(test) : left), sheets);
  if (tables.length === 1 || !tables.some(tests[0])) return tables[0];
  throw ambiguous(
    path,
    `the sheets ${names(tables)} each hold a table. Choose one, as in ${setting('sheet', tables[0].name)}.`,
  );
}

/** Reads one sheet of an Excel workbook. */
export async function readXlsx(source: Source, options: ReadOptions): Promise<Table> {
  const { path } = source;
  const bytes = await source.whole();
  const damaged = (error: unknown): never => {
    const problem = `the file is not an .xlsx workbook, or is damaged (${messageOf(error)}).`;
    throw invalid(path, `${problem} Save it as .xlsx or CSV.`, error);
  };
  const workbook = await readWorkbook(bytes).catch(damaged);
  if (workbook.length === 0) damaged('it has no sheets');
  const sheets = workbook.map(({ sheet, data }) => ({
    name: sheet,
    rows: data.map((row) => row.map(rawCell)),
  }));
  const sheet = chooseSheet(path, sheets, options);
  const { name, rows } = sheet;
  try {
    for (const { row, column, text } of errorCells(bytes, sheets.indexOf(sheet))) {
      rows[row] ??= [];
      rows[row][column] = text;
    }
  } catch (error) {
    damaged(error);
  }

  // A table need not start in column A.
  let [left, right] = [Infinity, 0];
  rows.forEach((row) => {
    const first = row.findIndex((cell) => !isBlank(cell));
    if (first >= 0) [left, right] = [Math.min(left, first), Math.max(right, row.length)];
  });
  return buildTable(path, `${path}, sheet ${show(name)}, row`, options, (table) => {
    if (sheets.length > 1 && options.sheet === undefined)
      table.notes.push(`Read the sheet ${show(name)}. Choose another with ${setting('sheet')}.`);
    const reader = new RowReader(table, options);
    for (let row = options.skipRows ?? 0; row < rows.length; row++) {
      const cells = Array.from({ length: right - left }, (_, column) => rows[row]?.[left + column] ?? '');
      reader.add(cells, row + 1);
    }
    reader.end();
  });
}
