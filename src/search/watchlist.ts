import { bestFirst } from '../kernels/top-list.js';
import type { Pool } from '../table/pool.js';
import { type Choice, type Leaders, leaders, tieWidth } from './choice.js';
import type { Fantasies } from './fantasies.js';
import { type Scorer, scorer } from './scores.js';
import type { Track } from './track.js';

/** Candidates that the host follows through a batch in float64. */
export class Watchlist {
  ids: number[];
  readonly #fantasies: Fantasies;
  readonly #tracks: Track[];

  constructor(fantasies: Fantasies, pool: Pool, ids: readonly number[], stage: number) {
    this.ids = [...ids];
    this.#fantasies = fantasies;
    this.#tracks = fantasies.track(pool.gather(ids), stage);
  }

  seek(stage: number): void {
    for (const track of this.#tracks) track.seek(stage);
  }

  /** See {@link Track.lookAhead}. */
  lookAhead(stage: number): void {
    for (const track of this.#tracks) track.lookAhead(stage);
  }

  scorer(stage: number): Scorer {
    this.seek(stage);
    return scorer(this.#fantasies.target(stage), this.#tracks);
  }

  /** The best at a stage, leaving out those `taken`. Any that cannot reach `bar` may be passed over. */
  best(stage: number, taken: ReadonlySet<number>, bar = -Infinity): Leaders {
    const { ids } = this;
    const { bound, exact } = this.scorer(stage);
    const bounds = this.#bounds(bound, taken);
    let leader = 0;
    for (let i = 1; i < bounds.length; i++) if (bounds[i] > bounds[leader]) leader = i;
    const choices: Choice[] = [];
    // Scoring the highest bound first raises the bar early.
    for (let at = 0; at < ids.length; at++) {
      const i = at === 0 ? leader : at === leader ? 0 : at;
      if (bounds[i] === -Infinity || bounds[i] < bar - 2 * tieWidth(bar)) continue;
      const score = exact(i);
      bar = Math.max(bar, score);
      if (score >= bar - tieWidth(bar)) choices.push({ id: ids[i], score });
    }
    return leaders(choices);
  }

  /** Takes on the candidates of another list, at a stage. */
  append(other: Watchlist, stage: number): void {
    this.seek(stage);
    other.seek(stage);
    this.ids = this.ids.concat(other.ids);
    for (const [o, track] of this.#tracks.entries()) track.append(other.#tracks[o]);
  }

  /** The open candidates at a stage, best first. */
  ranking(stage: number, taken: ReadonlySet<number>): Choice[] {
    const scores = this.#bounds(this.scorer(stage).exact, taken);
    const open = this.ids.map((id, i) => ({ id, score: scores[i] })).filter(({ id }) => !taken.has(id));
    return open.sort(bestFirst);
  }

  /** Keeps the `size` most promising. */
  shrink(size: number, stage: number, taken: ReadonlySet<number>): void {
    const best = new Set(
      this.ranking(stage, taken)
        .slice(0, size)
        .map(({ id }) => id),
    );
    const kept = [...this.ids.keys()].filter((i) => best.has(this.ids[i]));
    this.ids = kept.map((i) => this.ids[i]);
    for (const track of this.#tracks) track.select(kept);
  }

  #bounds(score: (i: number) => number, taken: ReadonlySet<number>): Float64Array {
    const { ids } = this;
    const out = new Float64Array(ids.length);
    for (let i = 0; i < ids.length; i++) out[i] = taken.has(ids[i]) ? -Infinity : score(i);
    return out;
  }
}
