import type { Random } from '../model/random.js';

/** The ids of both, ascending and without repeats. `sorted` must be so already. */
export function union(sorted: Uint32Array, more: Iterable<number>): Uint32Array {
  const other = Uint32Array.from(more).sort();
  const out = new Uint32Array(sorted.length + other.length);
  let size = 0;
  for (let i = 0, j = 0; i < sorted.length || j < other.length; ) {
    const id = j === other.length || sorted[i] <= other[j] ? sorted[i++] : other[j++];
    if (size === 0 || out[size - 1] !== id) out[size++] = id;
  }
  return out.slice(0, size);
}

/** Every id below `rows` that is not `closed`. */
export function* openIds(rows: number, closed: Uint32Array): Generator<number> {
  for (let id = 0, next = 0; id < rows; id++) {
    if (closed[next] === id) next++;
    else yield id;
  }
}

export function* inGroups<T>(items: Iterable<T>, size: number): Generator<T[]> {
  let group: T[] = [];
  for (const item of items) {
    if (group.push(item) < size) continue;
    yield group;
    group = [];
  }
  if (group.length > 0) yield group;
}

/** `count` distinct ids that are not `closed`, uniformly at random. */
export function randomOpenIds(rows: number, closed: Uint32Array, count: number, random: Random): number[] {
  return random.sample(rows - closed.length, count).map((rank) => {
    // closed[i] − i open ids come before closed[i], so this finds how many closed ones to step over.
    let low = 0;
    for (let high = closed.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (closed[middle] - middle <= rank) low = middle + 1;
      else high = middle;
    }
    return rank + low;
  });
}
