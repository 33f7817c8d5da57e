import { Random } from '../model/random.js';
import { type Leaders, leaders, topScore, winnerOf } from './choice.js';
import type { Fantasies } from './fantasies.js';
import { inGroups, openIds, randomOpenIds, union } from './id-sets.js';
import { JobWriter } from './job.js';
import { listsPerPass, longerList, type Screening, scoreError, settles } from './screening.js';
import { Watchlist } from './watchlist.js';

/** Picks are guessed and checked this many at a time, which bounds the work that a wrong guess wastes. */
const WINDOW = 64;
/** Before a window is guessed, this many of the best candidates for each of its picks join the watchlist. */
const AHEAD_PER_PICK = 32;
/** A checking pass lists this many for each stage, down to `REACH` below the guess, in case the guesses shift. */
const CHECK_KEEP = 64;
const REACH = 0.1;
/** In a dense pool the best all crowd one peak, so one candidate in this many is watched at random too. */
const SCOUT_SPACING = 400;
const MOST_WATCHED = 4096;

/** What a pass found among the candidates that the host was not following. */
interface Outsiders {
  /** The best of them at each stage, where it can match the guess. */
  readonly rivals: readonly Leaders[];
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
    this.#capacity = Math.max(64, Math.min(MOST_WATCHED, Math.floor(screening.memory / (4 * bytes))));
    this.#watched = this.#watch([], fantasies.stage);
  }

  /** There must be at least `size` open candidates. */
  async choose(size: number): Promise<number[]> {
    const [fantasies, picks, watched] = [this.#fantasies, this.#picks, this.#watched];
    for (;;) {
      const stage = fantasies.stage;
      const guesses = await this.#guess(Math.min(listsPerPass(this.#keep, WINDOW), size - picks.length));
      const { rivals, settled, newcomers } = await this.#challenge(stage, guesses, size);

      const winners: number[] = [];
      for (const [offset, guess] of guesses.entries()) {
        const all = leaders([...guess, ...rivals[offset]]);
        if (!settled(offset, topScore(all))) {
          if (guess.length > 0) this.#keep = longerList(this.#keep, this.#screening.pool.rows);
          break;
        }
        winners.push(winnerOf(all));
        if (all.at(-1) !== guess.at(-1)) break;
      }
      picks.push(...winners);
      if (picks.length === size) return picks;

      const kept = stage + Math.max(0, winners.length - 1);
      watched.append(newcomers, kept);
      fantasies.truncate(kept);
      if (winners.length > 0) fantasies.push(this.#screening.pool.gather(winners.slice(-1)));
      if (watched.ids.length > 0.75 * this.#capacity)
        watched.shrink(this.#capacity >> 1, fantasies.stage, new Set(picks));
    }
  }

  /** Picks greedily on the watchlist, and pushes all but the last pick onto the fantasies. */
  async #guess(count: number): Promise<Leaders[]> {
    const taken = new Set(this.#picks);
    const open = this.#watched.ids.filter((id) => !taken.has(id)).length;
    const guesses: Leaders[] = [];
    for (;;) {
      const guess = this.#watched.best(this.#fantasies.stage, taken);
      if (guesses.push(guess) >= Math.min(count, open)) return guesses;
      taken.add(winnerOf(guess));
      this.#fantasies.push(this.#screening.pool.gather([winnerOf(guess)]));
      await this.#screening.breathe();
    }
  }

  async #challenge(stage: number, guesses: readonly Leaders[], size: number): Promise<Outsiders> {
    const { pool, closed } = this.#screening;
    const excluded = union(closed, [...this.#picks, ...this.#watched.ids]);
    if (excluded.length === pool.rows || this.#keep === Infinity) {
      const ids = excluded.length === pool.rows ? [] : openIds(pool.rows, excluded);
      return { ...(await this.#examine(ids, stage, guesses)), settled: () => true };
    }
    const wishes = this.#wishes(stage, guesses, size);
    const keep = Math.max(...wishes.map((wish) => wish.keep));
    const { job, first, allowance } = this.#jobs.write(
      stage,
      wishes.map((wish) => wish.floor),
      keep,
      excluded,
    );
    const lists = (await this.#screening.screen(job, this.#picks.length)).slice(first);
    const listed = new Set(lists.flatMap(({ ids }, offset) => [...ids.subarray(0, wishes[offset].keep)]));
    if (guesses[0].length === 0 && size > 1) {
      const count = Math.min(2 * keep, Math.floor((pool.rows - excluded.length) / SCOUT_SPACING));
      for (const id of randomOpenIds(pool.rows, excluded, count, new Random('scouts'))) listed.add(id);
    }
    return {
      ...(await this.#examine(listed, stage, guesses)),
      settled: (offset, score) => settles(lists[offset], wishes[offset].keep, allowance, score),
    };
  }

  /** How far down, and for how many, to look at each guessed stage. */
  #wishes(stage: number, guesses: readonly Leaders[], size: number): { floor: number; keep: number }[] {
    const left = size - this.#picks.length;
    const ahead = (picks: number) => Math.min(this.#capacity >> 1, AHEAD_PER_PICK * Math.min(picks, WINDOW));
    if (guesses[0].length === 0) return [{ floor: -Infinity, keep: ahead(left) }];
    const keep = this.#keep;
    const wishes = guesses.map(topScore).map((score) => ({
      floor: score - scoreError(score) - (keep === CHECK_KEEP ? REACH : 0),
      keep,
    }));
    const count = ahead(left - guesses.length);
    if (count > keep) {
      const last = guesses.length - 1;
      const floor = this.#watched.scoreAtRank(count >> 1, stage + last, new Set(this.#picks));
      wishes[last] = { floor: Math.min(floor, wishes[last].floor), keep: count };
    }
    return wishes;
  }

  /** Scores outsiders at every guessed stage. If they are too many to follow, only the best become newcomers. */
  async #examine(ids: Iterable<number>, stage: number, guesses: readonly Leaders[]) {
    let rivals = guesses.map((): Leaders => []);
    let newcomers: Watchlist | undefined;
    let groups = 0;
    const none = new Set<number>();
    for (const group of inGroups(ids, this.#capacity)) {
      const list = this.#watch(group, stage);
      list.lookAhead(stage + guesses.length - 1);
      rivals = rivals.map((rival, offset) => {
        const bar = Math.max(topScore(rival), topScore(guesses[offset]));
        return leaders([...rival, ...list.best(stage + offset, none, bar)]);
      });
      newcomers = groups++ === 0 ? list : undefined;
      await this.#screening.breathe();
    }
    const best = new Set(rivals.flat().map((rival) => rival.id));
    return { rivals, newcomers: newcomers ?? this.#watch([...best], stage) };
  }

  #watch(ids: readonly number[], stage: number): Watchlist {
    return new Watchlist(this.#fantasies, this.#screening.pool, ids, stage);
  }
}
