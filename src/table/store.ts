import { throwIfAborted } from '../errors.js';
import type { Cell } from './column.js';

/** A modelled column. Its raw values are numbers, 1 and 0 for booleans, or indices into `levels`. */
export interface Field {
  readonly name: string;
  readonly kind: 'number' | 'boolean' | 'category';
  /** Empty unless it is a category. */
  readonly levels: readonly string[];
}

/**
 * One field's raw values in a block: row i is at `values[offset + i × stride]`. Every container is seen
 * as float64, so that the loops over lanes are compiled for one type of array and stay fast.
 */
export interface Lane {
  readonly values: Float64Array;
  readonly offset: number;
  readonly stride: number;
}

/** A few rows of a store. Its arrays may be reused for the next block. */
export interface Block {
  readonly rows: number;
  /** One for each field. */
  lanes(): readonly Lane[];
  /** The same values row-major, when they are stored a byte each. */
  readonly bytes?: Uint8Array | undefined;
}

/** The raw values of a pool, wherever they are kept. They are not yet checked. */
export interface Store {
  readonly rows: number;
  readonly fields: readonly Field[];
  /** The name of every column, labels included. */
  readonly names: readonly string[];
  /** Visits `count` rows from `start`, in order. `first` is the id of the block's first row. */
  scan(start: number, count: number, visit: (block: Block, first: number) => void): void;
  /** The given rows, as one block. */
  pick(ids: readonly number[]): Block;
  row(id: number): Record<string, Cell>;
  /** For a product space, each field's raw levels, the last field varying fastest. */
  readonly product?: readonly Float64Array[];
}

/** Rows in a block: enough to hide the cost of making one, and few enough to stay in the cache. */
export function blockRows(columns: number): number {
  return Math.max(16, Math.floor(32768 / columns));
}

/** Rows to cover one lane at a time, so that strided reads and writes stay in the first-level cache. */
export function stripRows(columns: number): number {
  return Math.max(16, Math.floor(2048 / columns));
}

/** A block of lanes that are each one whole array. */
export function blockOf(columns: readonly Float64Array[], rows: number): Block {
  const lanes = columns.map((values) => ({ values, offset: 0, stride: 1 }));
  return { rows, lanes: () => lanes };
}

export function rawAt({ values, offset, stride }: Lane, i: number): number {
  return values[offset + i * stride];
}

/** The user's cell for a raw value. */
export function decode(field: Field, raw: number): Cell {
  if (field.kind === 'category') return field.levels[raw];
  return field.kind === 'boolean' ? raw !== 0 : raw;
}

/** Values between pauses of a long scan: a few hundredths of a second. */
const SLAB = 2 ** 25;

/**
 * Visits every row, pausing now and then so that timers and signals are served.
 * It stops soon after `done` says so.
 */
export async function scanAll(
  store: Store,
  signal: AbortSignal | undefined,
  visit: (block: Block, first: number) => void,
  done: () => boolean = () => false,
): Promise<void> {
  const slab = Math.ceil(SLAB / store.fields.length);
  for (let start = 0; start < store.rows && !done(); start += slab) {
    if (start > 0) await new Promise((resolve) => setTimeout(resolve));
    throwIfAborted(signal);
    store.scan(start, Math.min(slab, store.rows - start), visit);
  }
}
