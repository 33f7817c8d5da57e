import type { Shortlist } from '../kernels/engine.js';
import { best, type Choice, NO_CHOICE } from './choice.js';
import type { Fantasies } from './fantasies.js';
import { inGroups, openIds, union } from './id-sets.js';
import { JobWriter } from './job.js';
import { longerList, type Screening, scoreError, settles } from './screening.js';
import { Watchlist } from './watchlist.js';

/** Picks are guessed and checked this many at a time, which bounds the work that a wrong guess wastes. */
const WINDOW = 64;
/** The first pass lists this many candidates for each pick. */
const FIRST_KEEP = 32;
/** A checking pass lists this many for each stage, down to `REACH` below the guess: tomorrow's winners. */
const CHECK_KEEP = 32;
const REACH = 0.1;
const MOST_WATCHED = 4096;

/** What a pass found among the candidates that the host was not following. */
interface Outsiders {
  /** The best of them at each stage, where it can match the guess. */
  readonly rivals: readonly Choice[];
  /** Whether a winning score at a stage is safe from all who were not listed. */
  settled(offset: number, score: number): boolean;
  readonly newcomers: Watchlist;
}

/**
 * The greedy batch: each pick has the best score over all open candidates, given the picks before it.
 *
 * The host guesses the next picks on a watchlist, and one pass of the engine then looks for outsiders that beat
 * any of them. Guesses are final up to the first that is beaten, and the outsiders join the watchlist.
 */
export class GreedyBatch {
  readonly #screening: Screening;
  readonly #fantasies: Fantasies;
  readonly #jobs: JobWriter;
  readonly #capacity: number;
  readonly #picks: number[] = [];
  readonly #watched: Watchlist;
  /** The length of list that this model has shown that it needs. */
  #keep = CHECK_KEEP;

  constructor(screening: Screening, fantasies: Fantasies) {
    this.#screening = screening;
    this.#fantasies = fantasies;
    this.#jobs = new JobWriter(fantasies, screening.prune);
    const bytes = fantasies.objectives.reduce(
      (sum, { updates }) => sum + 8 * (updates.width + fantasies.count),
      0,
    );
    this.#capacity = Math.max(32, Math.min(MOST_WATCHED, Math.floor(screening.memory / (4 * bytes))));
    this.#watched = this.#watch([], fantasies.stage);
  }

  /** There must be at least `size` open candidates. */
  async choose(size: number): Promise<number[]> {
    const [fantasies, picks, watched] = [this.#fantasies, this.#picks, this.#watched];
    for (;;) {
      const stage = fantasies.stage;
      const room = Math.max(1, Math.min(WINDOW, Math.floor(2 ** 21 / this.#keep)));
      const guesses = await this.#guess(
        Math.min(this.#keep === Infinity ? WINDOW : room, size - picks.length),
      );
      const { rivals, settled, newcomers } = await this.#challenge(stage, guesses, size);

      const winners: number[] = [];
      for (const [offset, guess] of guesses.entries()) {
        const winner = best([guess, rivals[offset]]);
        if (!settled(offset, winner.score)) {
          if (guess !== NO_CHOICE) this.#keep = longerList(this.#keep);
          break;
        }
        if (winner === NO_CHOICE) throw new RangeError('The engine listed none of the open candidates.');
        winners.push(winner.id);
        if (winner !== guess) break;
      }
      picks.push(...winners);
      if (picks.length === size) return picks;

      const kept = stage + Math.max(0, winners.length - 1);
      watched.append(newcomers, kept);
      fantasies.truncate(kept);
      if (winners.length > 0) fantasies.push(this.#screening.pool.gather(winners.slice(-1)));
      if (watched.ids.length > 1.5 * this.#capacity)
        watched.shrink(this.#capacity, fantasies.stage, new Set(picks));
    }
  }

  /** Picks greedily on the watchlist, and pushes all but the last pick onto the fantasies. */
  async #guess(count: number): Promise<Choice[]> {
    const taken = new Set(this.#picks);
    const open = this.#watched.ids.filter((id) => !taken.has(id)).length;
    const guesses: Choice[] = [];
    for (;;) {
      const guess = this.#watched.best(this.#fantasies.stage, taken);
      if (guesses.push(guess) >= Math.min(count, open)) return guesses;
      taken.add(guess.id);
      this.#fantasies.push(this.#screening.pool.gather([guess.id]));
      await this.#screening.breathe();
    }
  }

  async #challenge(stage: number, guesses: readonly Choice[], size: number): Promise<Outsiders> {
    const { pool, closed } = this.#screening;
    const excluded = union(closed, [...this.#picks, ...this.#watched.ids]);
    if (excluded.length === pool.rows || this.#keep === Infinity) {
      const ids = excluded.length === pool.rows ? [] : openIds(pool.rows, excluded);
      return { ...(await this.#examine(ids, stage, guesses)), settled: () => true };
    }
    const keep = guesses[0] === NO_CHOICE ? Math.min(this.#capacity, FIRST_KEEP * size) : this.#keep;
    const reach = keep === CHECK_KEEP ? REACH : 0;
    const floors = guesses.map(({ score }) => score - scoreError(score) - reach);
    const { job, first, allowance } = this.#jobs.write(stage, floors, keep, excluded);
    const lists: Shortlist[] = (await this.#screening.screen(job, this.#picks.length)).slice(first);
    const listed = new Set(lists.flatMap(({ ids }) => [...ids]));
    return {
      ...(await this.#examine(listed, stage, guesses)),
      settled: (offset, score) => settles(lists[offset], keep, allowance, score),
    };
  }

  /** Scores outsiders at every guessed stage. If they are too many to follow, only the best become newcomers. */
  async #examine(ids: Iterable<number>, stage: number, guesses: readonly Choice[]) {
    let rivals = guesses.map(() => NO_CHOICE);
    let newcomers: Watchlist | undefined;
    let groups = 0;
    const none = new Set<number>();
    for (const group of inGroups(ids, this.#capacity)) {
      const list = this.#watch(group, stage);
      rivals = rivals.map((rival, offset) =>
        best([rival, list.best(stage + offset, none, Math.max(rival.score, guesses[offset].score))]),
      );
      newcomers = groups++ === 0 ? list : undefined;
      await this.#screening.breathe();
    }
    const leaders = new Set(rivals.filter((rival) => rival !== NO_CHOICE).map((rival) => rival.id));
    return { rivals, newcomers: newcomers ?? this.#watch([...leaders], stage) };
  }

  #watch(ids: readonly number[], stage: number): Watchlist {
    return new Watchlist(this.#fantasies, this.#screening.pool, ids, stage);
  }
}
