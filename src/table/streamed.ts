import type { BooleanColumn, Column, NumberColumn } from './column.js';
import { allocate } from './limits.js';
import { type NumberArray, placeOf, type RawMatrix } from './matrix-store.js';

/** Where a streamed column's values lie. */
export interface Origin {
  readonly matrix: RawMatrix;
  readonly index: number;
}

const origins = new WeakMap<Column, Origin>();

/** The origin of a column that streams from a file. Reading through it leaves the column unloaded. */
export function originOf(column: Column): Origin | undefined {
  return origins.get(column);
}

/** The columns of a matrix, named "0", "1", … Each loads its `values` when first asked for them. */
export function streamedColumns(matrix: RawMatrix, kind: 'number' | 'boolean'): Column[] {
  return Array.from({ length: matrix.columns }, (_, index) => {
    const origin = { matrix, index };
    let loaded: Float64Array | Uint8Array | undefined;
    const column = {
      kind,
      name: String(index),
      get values() {
        loaded ??= load(origin, kind);
        return loaded;
      },
    } as NumberColumn | BooleanColumn;
    origins.set(column, origin);
    return column;
  });
}

/** The given rows of those `columns` that stream, reading each file's rows once. */
export function pickStreamed(columns: readonly Column[], ids: readonly number[]): Map<Column, Column> {
  const picks = new Map<RawMatrix, NumberArray>();
  const taken = new Map<Column, Column>();
  for (const column of columns) {
    const origin = origins.get(column);
    if (!origin) continue;
    const raw = picks.get(origin.matrix) ?? origin.matrix.pick(ids);
    picks.set(origin.matrix, raw);
    const values = blank(column.kind, ids.length);
    copyColumn(origin, raw, ids.length, values, 0);
    taken.set(column, { kind: column.kind, name: column.name, values } as NumberColumn | BooleanColumn);
  }
  return taken;
}

function blank(kind: Column['kind'], rows: number): Float64Array | Uint8Array {
  return kind === 'boolean' ? allocate(Uint8Array, rows) : allocate(Float64Array, rows);
}

function load(origin: Origin, kind: Column['kind']): Float64Array | Uint8Array {
  const { matrix } = origin;
  const values = blank(kind, matrix.rows);
  matrix.scan(0, matrix.rows, (raw, first, rows) => copyColumn(origin, raw, rows, values, first));
  return values;
}

function copyColumn(origin: Origin, raw: NumberArray, rows: number, out: NumberArray, at: number): void {
  const { offset, stride } = placeOf(origin.matrix, origin.index, rows);
  for (let i = 0; i < rows; i++) out[at + i] = raw[offset + i * stride];
}
