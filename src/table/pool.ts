import type { CandidateSource } from '../kernels/engine.js';
import type { Points } from '../kernels/matrix.js';
import type { Cell } from './column.js';

/** A point in the user's own values: a record by column name, or one cell for each modelled column. */
export type Point = Readonly<Record<string, Cell>> | ArrayLike<Cell>;

/**
 * How one of the user's columns is encoded.
 *
 * - A number is (x − least) / range − ½ by the pool's range, computed in float64.
 * - A boolean is scaled like the numbers 0 and 1. A number or boolean that never varies is −½.
 * - A category has one encoded column a level, holding √½ at its own level and 0 elsewhere, so that two
 *   levels are 1 apart.
 * - In a pool of packed bits each column is one bit, as it is.
 */
export interface PoolColumn {
  /** The user's name for it; the columns of an array are named "0", "1", … */
  readonly name: string;
  readonly kind: 'number' | 'boolean' | 'category';
  /** It fills `size` encoded columns from `start`. */
  readonly start: number;
  readonly size: number;
  /** The user's units in one encoded unit: a number's range, and otherwise, or when that is zero, 1. */
  readonly unit: number;
  /** Whether every candidate has the same value. */
  readonly constant: boolean;
}

/** The candidates of a search: checked, scaled and encoded, wherever they are stored. */
export interface Pool extends CandidateSource {
  /** The modelled columns, in order. Labels are left out. */
  readonly columns: readonly PoolColumn[];
  /** Each column's levels, when the candidates are a grid. */
  readonly grid?: Readonly<Record<string, readonly Cell[]>> | undefined;
  /** The given candidates, encoded in float64, or packed when the layout is `bits`. */
  gather(ids: ArrayLike<number>): Points;
  /** Encodes points that need not be candidates. Numbers may lie outside the pool's range. */
  encode(points: readonly Point[]): Points;
  /** A candidate's own values, labels included. */
  row(id: number): Record<string, Cell>;
  /**
   * A digest of the modelled values in order, the same whichever container held them. Saved state holds
   * it, so its definition never changes.
   */
  fingerprint(): string;
}
