import { BayescreenError, messageOf, show } from '../errors.js';
import { openBitPool } from './bit-pool.js';
import { invalidCandidates, isList, isRecord } from './cells.js';
import type { Cell } from './column.js';
import { openDensePool } from './dense-pool.js';
import { Grid } from './grid.js';
import { gridStore } from './grid-store.js';
import { onlyLabels } from './labels.js';
import { checkColumnLimit, checkRowLimit, WIDE_BITS } from './limits.js';
import { matrixStore, memoryMatrix, type NumberArray, numberedFields } from './matrix-store.js';
import type { Pool } from './pool.js';
import { rowStore } from './row-store.js';
import type { Store } from './store.js';
import { Table } from './table.js';
import { tableStore } from './table-store.js';

/** Row-major numbers, with `shape` as `[rows, columns]`. */
export interface ShapedArray {
  readonly data: NumberArray;
  readonly shape: readonly number[];
}

/** The part of a 2-D TensorFlow.js tensor that is used. The tensor is read once, and left as it was. */
export interface TensorLike {
  readonly shape: readonly number[];
  readonly dtype: string;
  data(): Promise<unknown>;
}

/**
 * What a search chooses from, one candidate a row: arrays or records of numbers, text and booleans;
 * `{ data, shape }`; a 2-D tensor; a {@link Table}; or a {@link Grid}.
 *
 * Arrays and records are copied. The values of `{ data, shape }` and of a table are not, and must not be
 * changed during a search.
 *
 * A table's label columns are not modelled. In 20 or more arrays or records, a text column that differs in
 * every row is a label too, unless it is the only column. In 100 or more, over nine rows in ten are enough.
 */
export type Candidates =
  | readonly (readonly Cell[] | NumberArray)[]
  // Not Record<string, Cell>, which rows typed by an interface do not satisfy.
  | readonly object[]
  | ShapedArray
  | TensorLike
  | Table
  | Grid;

interface PoolOptions {
  /**
   * When to pack the candidates as bits. `always` refuses any value but 0 and 1; `wide` packs when there are
   * more than 64 columns and no other value.
   */
  readonly bits: 'always' | 'wide' | 'never';
  /** Stops the check of a large pool. */
  readonly signal?: AbortSignal | undefined;
}

/** Checks the candidates and finds their ranges, in one scan. */
export async function openPool(candidates: Candidates, { bits, signal }: PoolOptions): Promise<Pool> {
  const store = await storeOf(candidates);
  checkSize(store.rows, store.fields.length, store.names);
  const pack = bits === 'always' || (bits === 'wide' && store.fields.length > WIDE_BITS);
  const packed = pack ? await openBitPool(store, bits === 'always', signal) : undefined;
  const pool = packed ?? (await openDensePool(store, signal));
  return candidates instanceof Grid ? Object.assign(pool, { grid: candidates.definition }) : pool;
}

async function storeOf(candidates: unknown): Promise<Store> {
  if (candidates instanceof Table) return tableStore(candidates);
  if (candidates instanceof Grid) return gridStore(candidates);
  if (Array.isArray(candidates)) {
    checkRows(candidates.length);
    return rowStore(candidates);
  }
  if (isRecord(candidates) && 'shape' in candidates && 'data' in candidates) {
    const [rows, columns] = checkShape(candidates.shape);
    if (typeof candidates.data !== 'function') return shapedStore(candidates.data, rows, columns, 'number');
    const tensor = candidates as unknown as TensorLike;
    return shapedStore(await download(tensor), rows, columns, tensor.dtype === 'bool' ? 'boolean' : 'number');
  }
  throw invalidCandidates(
    'The candidates must be an array of rows, { data, shape }, a 2-D tensor, a table or a grid, ' +
      `not ${ArrayBuffer.isView(candidates) ? 'a typed array alone' : show(candidates)}.${hintFor(candidates)}`,
  );
}

function hintFor(candidates: unknown): string {
  if (typeof candidates === 'string') return ' To search a file, pass await readTable(path).';
  if (candidates instanceof Promise) return ' It is a promise: await it first.';
  const values = isRecord(candidates) ? Object.values(candidates) : [];
  const levels = values.length > 0 && values.every(Array.isArray);
  return levels ? ' For every combination of these levels, pass grid({ … }).' : '';
}

function checkRows(rows: number): void {
  if (rows === 0) throw invalidCandidates('The pool is empty: there are no candidates to search.');
  checkRowLimit('The pool', rows);
}

function checkSize(rows: number, modelled: number, names: readonly string[]): void {
  checkRows(rows);
  checkColumnLimit('The pool', modelled);
  if (modelled > 0) return;
  const labels = names.length > 0 ? ` ${onlyLabels(names)}` : '';
  throw invalidCandidates(`The candidates have no column to model.${labels}`);
}

function checkShape(shape: unknown): [rows: number, columns: number] {
  const sizes = isList(shape) ? Array.from(shape) : [];
  if (sizes.length !== 2 || !sizes.every((size) => Number.isInteger(size) && (size as number) >= 0)) {
    throw invalidCandidates(`The candidates' shape must be [rows, columns], not ${show(shape)}.`);
  }
  const [rows, columns] = sizes as number[];
  checkSize(rows, columns, []);
  return [rows, columns];
}

async function download(tensor: TensorLike): Promise<unknown> {
  if (tensor.dtype === 'string' || tensor.dtype === 'complex64') {
    throw invalidCandidates(`A tensor of candidates must be float32, int32 or bool, not ${tensor.dtype}.`);
  }
  try {
    return await tensor.data();
  } catch (cause) {
    const message = `The tensor of candidates cannot be read: ${messageOf(cause)}`;
    throw new BayescreenError('INVALID_CANDIDATES', message, { cause });
  }
}

function shapedStore(data: unknown, rows: number, columns: number, kind: 'number' | 'boolean'): Store {
  if (!ArrayBuffer.isView(data) || !isList(data) || typeof data[0] === 'bigint') {
    throw invalidCandidates(
      "The candidates' data must be a typed array of numbers, such as a Float32Array, Float64Array or Uint8Array.",
    );
  }
  if (data.length !== rows * columns) {
    throw invalidCandidates(
      `The shape [${rows}, ${columns}] needs ${rows * columns} values, but the data has ${data.length}.`,
    );
  }
  return matrixStore(memoryMatrix(data as NumberArray, rows, columns), numberedFields(columns, kind));
}
