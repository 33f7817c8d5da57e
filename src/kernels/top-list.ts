import type { Shortlist } from './engine.js';

/** The order of every list: highest score first, then lowest id. */
export function bestFirst(a: { id: number; score: number }, b: { id: number; score: number }): number {
  return b.score - a.score || a.id - b.id;
}

/** Collects the `keep` best candidates that reach a floor, whatever the order in which they arrive. */
export class TopList {
  /** No score below this can enter. It starts at the floor and rises as the list fills. */
  threshold: number;
  readonly #keep: number;
  /** The id that a score equal to the threshold must come before. */
  #lastId = Infinity;
  #entries: { id: number; score: number }[] = [];

  constructor(keep: number, floor: number) {
    this.#keep = keep;
    this.threshold = floor;
  }

  add(id: number, score: number): void {
    if (!(score > this.threshold || (score === this.threshold && id < this.#lastId))) return;
    // Sorting once for every half a list of newcomers keeps the threshold fresh at O(log keep) each.
    if (this.#entries.push({ id, score }) >= this.#keep * 1.5 + 4) this.#trim();
  }

  /** A score that at least `count` of the candidates so far reach. It is updated along with the threshold. */
  reachedBy(count: number): number {
    return this.#lastId === Infinity ? -Infinity : this.#entries[count - 1].score;
  }

  addAll({ ids, scores }: Shortlist): void {
    for (let i = 0; i < ids.length; i++) this.add(ids[i], scores[i]);
  }

  finish(): Shortlist {
    this.#trim();
    return {
      ids: Uint32Array.from(this.#entries, (entry) => entry.id),
      scores: Float32Array.from(this.#entries, (entry) => entry.score),
    };
  }

  #trim(): void {
    this.#entries.sort(bestFirst);
    if (this.#entries.length < this.#keep) return;
    this.#entries.length = this.#keep;
    ({ score: this.threshold, id: this.#lastId } = this.#entries[this.#keep - 1]);
  }
}

/** Merges the lists of passes over disjoint candidates into those of one pass over them all. */
export function mergeShortlists(parts: readonly (readonly Shortlist[])[], keep: number): Shortlist[] {
  return parts[0].map((_, list) => {
    const top = new TopList(keep, -Infinity);
    for (const part of parts) top.addAll(part[list]);
    return top.finish();
  });
}

/** The position of the first of the ascending `ids` that is at least `id`. */
export function lowerBound(ids: Uint32Array, id: number): number {
  let [low, high] = [0, ids.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ids[middle] < id) low = middle + 1;
    else high = middle;
  }
  return low;
}
