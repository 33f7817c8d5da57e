import { show } from '../errors.js';
import { badCell, EXPECTED, invalidCandidates, isList, isRecord, kindOf } from './cells.js';
import { type Block, blockOf, type Field, type Store } from './store.js';

/** The raw value of a level that no candidate has. */
export const UNSEEN = -1;

/** Checks a user's points against a store's fields, and returns their raw values. */
export function pointBlock(store: Store, points: unknown, bits: boolean): Block {
  if (!Array.isArray(points)) throw invalidCandidates(`The points must be an array, not ${show(points)}.`);
  const { fields } = store;
  const columns = fields.map(() => new Float64Array(points.length));
  const readers = fields.map((field) => (bits ? bitReader(field) : cellReader(field)));
  for (let i = 0; i < points.length; i++) {
    const cells = cellsOf(store, points[i], i);
    for (let j = 0; j < fields.length; j++) columns[j][i] = readers[j](cells[j], i);
  }
  return blockOf(columns, points.length);
}

/** A point's cells, one for each field. A list may also have its labels in place, as a candidate's does. */
function cellsOf({ fields, names }: Store, point: unknown, row: number): ArrayLike<unknown> {
  const refuse = (fault: string) => invalidCandidates(`Row ${row} of the points (counting from 0) ${fault}.`);
  if (isList(point)) {
    if (point.length === fields.length) return point;
    if (point.length === names.length) return fields.map((field) => point[names.indexOf(field.name)]);
    const missing =
      point.length < fields.length ? `: column ${show(fields[point.length].name)} is missing` : '';
    throw refuse(`has length ${point.length}, where the model has ${fields.length} columns${missing}`);
  }
  if (!isRecord(point)) throw refuse(`is ${show(point)}, not an array or a record`);
  return fields.map(({ name }) => {
    if (Object.hasOwn(point, name)) return point[name];
    throw refuse(`has no column ${show(name)}`);
  });
}

type CellReader = (cell: unknown, row: number) => number;

function bitReader({ name }: Field, must = '0 or 1'): CellReader {
  return (cell, row) => {
    if (typeof cell === 'boolean' || cell === 0 || cell === 1) return Number(cell);
    throw badCell(row, name, cell, must, 'points');
  };
}

function cellReader(field: Field): CellReader {
  const { name, kind, levels } = field;
  if (kind === 'boolean') return bitReader(field, EXPECTED.boolean);
  const codes = new Map(levels.map((level, code) => [level, code]));
  return (cell, row) => {
    if (kindOf(cell) !== kind) throw badCell(row, name, cell, EXPECTED[kind], 'points');
    return typeof cell === 'string' ? (codes.get(cell) ?? UNSEEN) : (cell as number);
  };
}
