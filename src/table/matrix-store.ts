import { toRecord } from './cells.js';
import { allocate } from './limits.js';
import { type Block, blockRows, decode, type Field, type Store } from './store.js';

/** A typed array of numbers. */
export type NumberArray =
  | Float64Array
  | Float32Array
  | Int32Array
  | Uint32Array
  | Int16Array
  | Uint16Array
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray;

/** A matrix of one number type, in memory or in a file, read a few whole rows at a time. */
export interface RawMatrix {
  readonly rows: number;
  readonly columns: number;
  /** Whether the values handed out run down each column in turn, and not along each row. */
  readonly columnMajor: boolean;
  /** Visits `count` rows from `start`, in order. `values` may be reused for the next visit. */
  scan(start: number, count: number, visit: (values: NumberArray, first: number, rows: number) => void): void;
  pick(ids: readonly number[]): NumberArray;
}

/** Views row-major `data` as it is. */
export function memoryMatrix(data: NumberArray, rows: number, columns: number): RawMatrix {
  return {
    rows,
    columns,
    columnMajor: false,
    scan(start, count, visit) {
      const step = blockRows(columns);
      for (let first = start; first < start + count; first += step) {
        const length = Math.min(step, start + count - first);
        visit(data.subarray(first * columns, (first + length) * columns), first, length);
      }
    },
    pick(ids) {
      const out = allocate(Float64Array, ids.length * columns);
      for (let i = 0; i < ids.length; i++) {
        out.set(data.subarray(ids[i] * columns, (ids[i] + 1) * columns), i * columns);
      }
      return out;
    },
  };
}

/** A column of a store over a matrix: where it lies, and whether it is only carried through. */
export interface MatrixField extends Field {
  readonly index: number;
  readonly label: boolean;
}

/** The fields of a matrix whose columns are all alike, named "0", "1", … */
export function numberedFields(columns: number, kind: 'number' | 'boolean'): MatrixField[] {
  return Array.from({ length: columns }, (_, index) => ({
    name: String(index),
    kind,
    levels: [],
    index,
    label: false,
  }));
}

/** Where a column starts, and how far apart its values are, in `rows` rows that a matrix handed out. */
export function placeOf(matrix: RawMatrix, index: number, rows: number): { offset: number; stride: number } {
  return matrix.columnMajor ? { offset: index * rows, stride: 1 } : { offset: index, stride: matrix.columns };
}

/** Some or all of a matrix's columns, as a store. */
export function matrixStore(matrix: RawMatrix, all: readonly MatrixField[]): Store {
  const fields = all.filter((field) => !field.label);
  const names = all.map((field) => field.name);
  const rowMajorWhole =
    !matrix.columnMajor && fields.length === matrix.columns && fields.every((field, j) => field.index === j);
  let scratch = new Float64Array(0);

  function widen(raw: NumberArray): Float64Array {
    if (raw instanceof Float64Array) return raw;
    if (scratch.length < raw.length) scratch = new Float64Array(raw.length);
    scratch.set(raw);
    return scratch;
  }

  function block(raw: NumberArray, rows: number): Block {
    return {
      rows,
      bytes: rowMajorWhole && raw instanceof Uint8Array ? raw : undefined,
      lanes() {
        const values = widen(raw);
        return fields.map((field) => {
          const { offset, stride } = placeOf(matrix, field.index, rows);
          return { values, offset, stride };
        });
      },
    };
  }

  return {
    rows: matrix.rows,
    fields,
    names,
    scan: (start, count, visit) =>
      matrix.scan(start, count, (raw, first, rows) => visit(block(raw, rows), first)),
    pick(ids) {
      const raw = matrix.pick(ids);
      return block(raw instanceof Float64Array ? raw : new Float64Array(raw), ids.length);
    },
    row(id) {
      const raw = matrix.pick([id]);
      return toRecord(names, (j) => decode(all[j], raw[all[j].index]));
    },
  };
}
