import { badCell, EXPECTED } from './cells.js';
import { type Block, type Field, type Lane, rawAt, type Store, scanAll, stripRows } from './store.js';

/** Each field's least and greatest raw value. */
export interface Ranges {
  readonly least: Float64Array;
  readonly most: Float64Array;
}

/** Finds the ranges in one scan, and refuses the first value that its field cannot hold. */
export async function findRanges(store: Store, signal: AbortSignal | undefined): Promise<Ranges> {
  const { fields, product } = store;
  const ranges = {
    least: new Float64Array(fields.length).fill(Infinity),
    most: new Float64Array(fields.length).fill(-Infinity),
  };
  if (product) {
    for (const [j, values] of product.entries()) {
      extend(ranges, j, { values, offset: 0, stride: 1 }, 0, values.length);
    }
    return ranges;
  }
  const strip = stripRows(fields.length);
  await scanAll(store, signal, (block, first) => {
    const lanes = block.lanes();
    let numbers = true;
    for (let from = 0; from < block.rows; from += strip) {
      const count = Math.min(strip, block.rows - from);
      for (let j = 0; j < lanes.length; j++) numbers = extend(ranges, j, lanes[j], from, count) && numbers;
    }
    if (numbers && fields.every((field, j) => holds(field, ranges.least[j]) && holds(field, ranges.most[j])))
      return;
    refuseFirst(store, block, first, holds, (field) => EXPECTED[field.kind]);
  });
  return ranges;
}

/** Throws for the first cell of a block that is not `allowed`, saying what it `must` be. */
export function refuseFirst(
  store: Store,
  block: Block,
  first: number,
  allowed: (field: Field, raw: number) => boolean,
  must: (field: Field) => string,
): void {
  const lanes = block.lanes();
  for (let i = 0; i < block.rows; i++) {
    const j = store.fields.findIndex((field, k) => !allowed(field, rawAt(lanes[k], i)));
    if (j < 0) continue;
    const field = store.fields[j];
    const cell = field.kind === 'boolean' ? rawAt(lanes[j], i) : store.row(first + i)[field.name];
    throw badCell(first + i, field.name, cell, must(field));
  }
}

function holds({ kind, levels }: Field, raw: number): boolean {
  if (kind === 'number') return Number.isFinite(raw);
  return raw >= 0 && raw < (kind === 'boolean' ? 2 : levels.length);
}

/** Widens field j's range to cover part of its lane. Returns false on meeting NaN. */
function extend(ranges: Ranges, j: number, lane: Lane, from: number, count: number): boolean {
  const { values, offset, stride } = lane;
  let least = ranges.least[j];
  let most = ranges.most[j];
  for (let i = 0, at = offset + from * stride; i < count; i++, at += stride) {
    const x = values[at];
    if (x >= least && x <= most) continue;
    if (Number.isNaN(x)) return false;
    least = Math.min(least, x);
    most = Math.max(most, x);
  }
  ranges.least[j] = least;
  ranges.most[j] = most;
  return true;
}
