import { show } from '../errors.js';
import { badCell, EXPECTED, invalidCandidates, isList, isRecord, kindOf } from './cells.js';
import { FEWEST_LABEL_ROWS, isLabel } from './labels.js';
import { allocate, checkColumnLimit } from './limits.js';
import { type MatrixField, matrixStore, memoryMatrix } from './matrix-store.js';
import type { Field, Store } from './store.js';

/** Copies rows that are all lists or all records. The first row settles the columns and their kinds. */
export function rowStore(rows: readonly unknown[]): Store {
  const first = rows[0];
  if (!isList(first) && !isRecord(first)) {
    throw invalidCandidates(
      `Row 0 of the candidates is ${show(first)}, not an array or a record. Write one column as [[1], [2], …].`,
    );
  }
  if (isList(first)) checkColumnLimit('The pool', first.length);
  const names = isList(first) ? Array.from(first, (_, j) => String(j)) : Object.keys(first);
  checkColumnLimit('The pool', names.length);
  const cellsOf = isList(first) ? listReader(names.length) : recordReader(names);
  const kinds = Array.from(cellsOf(first, 0), (cell, j) => {
    const kind = kindOf(cell);
    if (!kind) throw badCell(0, names[j], cell, EXPECTED.any);
    return kind;
  });

  const copy = new RowCopy(names, kinds, rows.length);
  for (let i = 0; i < rows.length; i++) copy.add(cellsOf(rows[i], i), i);

  const fields = names.map((name, index): MatrixField => {
    const levels = [...copy.codes[index].keys()];
    const label = isLabel(levels.length, rows.length) && rows.length >= FEWEST_LABEL_ROWS && names.length > 1;
    return { name, kind: kinds[index], levels, index, label };
  });
  return matrixStore(memoryMatrix(copy.data, rows.length, names.length), fields);
}

type RowReader = (row: unknown, id: number) => ArrayLike<unknown>;

function ragged(id: number, fault: string) {
  return invalidCandidates(`Row ${id} of the candidates (counting from 0) ${fault}.`);
}

function listReader(width: number): RowReader {
  return (row, id) => {
    if (!isList(row)) throw ragged(id, `is ${show(row)}, where row 0 is an array`);
    if (row.length === width) return row;
    const fault = row.length < width ? `"${row.length}" is missing` : `"${width}" is extra`;
    throw ragged(id, `has length ${row.length}, where row 0 has ${width}: column ${fault}`);
  };
}

function recordReader(names: readonly string[]): RowReader {
  const known = new Set(names);
  return (row, id) => {
    if (!isRecord(row)) throw ragged(id, `is ${show(row)}, where row 0 is a record`);
    const keys = Object.keys(row);
    if (keys.length === names.length && keys.every((key, j) => key === names[j])) return Object.values(row);
    const missing = names.find((name) => !Object.hasOwn(row, name));
    if (missing !== undefined) throw ragged(id, `has no column ${show(missing)}, which row 0 has`);
    const extra = keys.find((key) => !known.has(key));
    if (extra !== undefined) throw ragged(id, `has a column ${show(extra)}, which row 0 lacks`);
    return names.map((name) => row[name]);
  };
}

/** Raw values, row-major. They take a byte each until one does not fit, so fingerprints stay small. */
class RowCopy {
  data: Uint8Array | Float64Array;
  /** For each column, the code of each text seen. */
  readonly codes: Map<string, number>[];
  private readonly raw: Float64Array;
  private readonly numeric: boolean;

  constructor(
    private readonly names: readonly string[],
    private readonly kinds: readonly Field['kind'][],
    rows: number,
  ) {
    this.data = allocate(Uint8Array, rows * names.length);
    this.codes = names.map(() => new Map());
    this.raw = new Float64Array(names.length);
    this.numeric = kinds.every((kind) => kind === 'number');
  }

  add(cells: ArrayLike<unknown>, id: number): void {
    const { raw, kinds } = this;
    const at = id * raw.length;
    if (this.numeric && cells instanceof Uint8Array) {
      this.data.set(cells, at);
      return;
    }
    for (let j = 0; j < raw.length; j++) {
      const cell = cells[j];
      raw[j] = typeof cell === 'number' && kinds[j] === 'number' ? cell : this.code(cell, id, j);
    }
    if (this.data instanceof Uint8Array && !fitsBytes(raw)) {
      const wide = allocate(Float64Array, this.data.length);
      wide.set(this.data.subarray(0, at));
      this.data = wide;
    }
    this.data.set(raw, at);
  }

  private code(cell: unknown, id: number, j: number): number {
    const kind = this.kinds[j];
    if (kindOf(cell) !== kind) throw badCell(id, this.names[j], cell, `${EXPECTED[kind]}, as in row 0`);
    if (typeof cell !== 'string') return Number(cell);
    const codes = this.codes[j];
    const code = codes.get(cell) ?? codes.size;
    if (code === codes.size) codes.set(cell, code);
    return code;
  }
}

function fitsBytes(values: Float64Array): boolean {
  for (let j = 0; j < values.length; j++) if ((values[j] & 255) !== values[j]) return false;
  return true;
}
