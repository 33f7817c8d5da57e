import { show } from '../errors.js';
import { checkId, EXPECTED, invalidCandidates, isList, isRecord, kindOf, toRecord } from './cells.js';
import type { Cell } from './column.js';
import { checkRowLimit } from './limits.js';

/** Each column's levels: all numbers, all text or all booleans, and none repeated. */
export type GridLevels = Readonly<Record<string, readonly Cell[] | (ArrayLike<number> & ArrayBufferView)>>;

/** Every combination of some columns' levels. Make one with {@link grid}. */
export class Grid {
  /** The number of combinations. */
  readonly rows: number;
  /** The columns' names, in order. */
  readonly names: readonly string[];
  /** The levels as plain data. It survives JSON, and `grid(definition)` is the same grid. */
  readonly definition: Readonly<Record<string, readonly Cell[]>>;

  /** The same as {@link grid}. */
  constructor(levels: GridLevels) {
    const columns = isRecord(levels) ? Object.entries(levels) : [];
    if (columns.length === 0) {
      throw invalidCandidates(
        'A grid needs an object with at least one column, as in grid({ x: [1, 2, 3] }).',
      );
    }
    let rows = 1n;
    for (const [name, list] of columns) {
      if (!isList(list)) throw badLevels(name, `needs an array of levels, not ${show(list)}`);
      if (list.length === 0) throw badLevels(name, 'has no levels');
      rows *= BigInt(list.length);
    }
    checkRowLimit('The grid', rows);
    this.rows = Number(rows);
    this.names = Object.freeze(columns.map(([name]) => name));
    this.definition = Object.freeze(
      Object.fromEntries(columns.map(([name, list]) => [name, checkLevels(name, list)])),
    );
  }

  /** One combination. The last column varies fastest, as in nested loops. */
  row(id: number): Record<string, Cell> {
    checkId(id, this.rows);
    let run = this.rows;
    return toRecord(this.names, (j) => {
      const levels = this.definition[this.names[j]];
      run /= levels.length;
      return levels[Math.floor(id / run) % levels.length];
    });
  }
}

/**
 * Candidates that are every combination of the given levels, at most 2³¹ − 1 of them. The rows are computed
 * as they are needed, and take no memory.
 *
 * @example grid({ temperature: [300, 350, 400], solvent: ['water', 'ethanol'], stirred: [false, true] })
 */
export function grid(levels: GridLevels): Grid {
  return new Grid(levels);
}

function badLevels(name: string, fault: string) {
  return invalidCandidates(`Column ${show(name)} of the grid ${fault}.`);
}

function checkLevels(name: string, list: ArrayLike<unknown>): readonly Cell[] {
  const kind = kindOf(list[0]);
  const levels = Array.from(list, (level) => {
    if (!kindOf(level)) throw badLevels(name, `has the level ${show(level)}. Each must be ${EXPECTED.any}`);
    if (kindOf(level) !== kind) throw badLevels(name, `mixes types: ${show(list[0])} and ${show(level)}`);
    // JSON has no −0.
    return level === 0 ? 0 : (level as Cell);
  });
  const sorted = kind === 'number' ? Float64Array.from(levels as number[]).sort() : levels.toSorted();
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i] === sorted[i - 1]) throw badLevels(name, `has the level ${show(sorted[i])} twice`);
  }
  return Object.freeze(levels);
}
