import { Random } from '../model/random.js';
import { type Choice, type Leaders, leaders, topScore, winnerOf } from './choice.js';
import type { Fantasies } from './fantasies.js';
import { inGroups, openIds, randomOpenIds, union } from './id-sets.js';
import { JobWriter, roughJob } from './job.js';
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

/** How far down, and for how many, a pass is to look at one stage. */
interface Wish {
  readonly floor: number;
  readonly keep: number;
}

/** What a pass found among the candidates that the host was not following. */
interface Outsiders {
  /** The best of them at each stage, where it can match the guess. */
  readonly rivals: readonly Leaders[];
  /** Whether a winning score at a stage is safe from all who were not listed. */
  settled(offset: number, score: number): boolean;
  readonly newcomers: readonly Watchlist[];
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
    // The first pass for several picks is there to fill the watchlist.
    for (let opening = size > 1; ; opening = false) {
      const stage = fantasies.stage;
      const left = size - picks.length;
      const window = listsPerPass(this.#keep, WINDOW);
      const before = left > window ? watched.ranking(stage, new Set(picks)) : [];
      const guesses = await this.#guess(Math.min(window, left));
      const { rivals, settled, newcomers } = await this.#challenge(
        stage,
        guesses,
        this.#wishes(guesses, left, before),
        opening,
      );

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
      watched.seek(kept);
      for (const list of newcomers) watched.append(list, kept);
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

  async #challenge(
    stage: number,
    guesses: readonly Leaders[],
    wishes: readonly Wish[],
    opening: boolean,
  ): Promise<Outsiders> {
    const { pool, closed } = this.#screening;
    const excluded = union(closed, [...this.#picks, ...this.#watched.ids]);
    if (excluded.length === pool.rows || this.#keep === Infinity) {
      const ids = excluded.length === pool.rows ? [] : openIds(pool.rows, excluded);
      return { ...(await this.#examine(ids, stage, guesses)), settled: () => true };
    }
    const keep = Math.max(...wishes.map((wish) => wish.keep));
    const { job, first, allowance } = this.#jobs.write(
      stage,
      wishes.map((wish) => wish.floor),
      keep,
      excluded,
    );
    const rough = opening ? roughJob(job, this.#fantasies) : undefined;
    const lists = (await this.#screening.screen(rough ?? job, this.#picks.length)).slice(first);
    const listed = new Set(lists.flatMap(({ ids }, offset) => [...ids.subarray(0, wishes[offset].keep)]));
    if (opening) {
      const count = Math.min(
        2 * keep,
        this.#capacity - keep,
        Math.floor((pool.rows - excluded.length) / SCOUT_SPACING),
      );
      for (const id of randomOpenIds(pool.rows, excluded, count, new Random('scouts'))) listed.add(id);
    }
    return {
      ...(await this.#examine(listed, stage, guesses)),
      settled: (offset, score) => !rough && settles(lists[offset], wishes[offset].keep, allowance, score),
    };
  }

  /** One for each guess. `before` ranks the watchlist as it was before the first, when another window is to come. */
  #wishes(guesses: readonly Leaders[], left: number, before: readonly Choice[]): Wish[] {
    const ahead = (picks: number) => Math.min(this.#capacity >> 1, AHEAD_PER_PICK * Math.min(picks, WINDOW));
    if (guesses[0].length === 0) return [{ floor: -Infinity, keep: ahead(left) }];
    const keep = this.#keep;
    const wishes = guesses.map(topScore).map((score) => ({
      floor: score - scoreError(score) - (keep === CHECK_KEEP ? REACH : 0),
      keep,
    }));
    const count = ahead(left - guesses.length);
    if (count > keep && before.length > 0) {
      // The next window will reach about as deep into the ranking as this one did. A lower floor costs pruning.
      const guessed = new Set(guesses.map(winnerOf));
      const depth = before.findLastIndex(({ id }) => guessed.has(id));
      const now = this.#watched.ranking(this.#fantasies.stage, new Set([...this.#picks, ...guessed]));
      const floor = now[Math.min(count >> 1, 2 * depth, now.length - 1)]?.score ?? -Infinity;
      wishes[guesses.length - 1] = { floor: Math.min(floor, wishes[guesses.length - 1].floor), keep: count };
    }
    return wishes;
  }

  /** Scores outsiders at every guessed stage. Of those too many to follow, only the best become newcomers. */
  async #examine(ids: Iterable<number>, stage: number, guesses: readonly Leaders[]) {
    let rivals = guesses.map((): Leaders => []);
    let first: Watchlist | undefined;
    const none = new Set<number>();
    for (const group of inGroups(ids, this.#capacity)) {
      const list = this.#watch(group, stage);
      list.lookAhead(stage + guesses.length - 1);
      rivals = rivals.map((rival, offset) => {
        const bar = Math.max(topScore(rival), topScore(guesses[offset]));
        return leaders([...rival, ...list.best(stage + offset, none, bar)]);
      });
      first ??= list;
      await this.#screening.breathe();
    }
    const others = new Set(rivals.flat().map((rival) => rival.id));
    for (const id of first?.ids ?? []) others.delete(id);
    return {
      rivals,
      newcomers: [first, others.size > 0 && this.#watch([...others], stage)].filter((list) => !!list),
    };
  }

  #watch(ids: readonly number[], stage: number): Watchlist {
    return new Watchlist(this.#fantasies, this.#screening.pool, ids, stage);
  }
}
