import { type BackendName, openEngine } from '../kernels/backends.js';
import type { Engine, EngineOptions, Shortlist } from '../kernels/engine.js';
import type { Pool } from '../table/pool.js';
import { checkJob, readRequest } from './checks.js';
import { encode } from './codec.js';
import type { Pass, Request } from './pass.js';
import { findFile, followRecipe, type Recipe } from './recipe.js';
import { Shard } from './shard.js';

const MOST_POOLS = 2;
const MOST_ENGINES = 4;

interface ScorerOptions extends EngineOptions {
  readonly backend: BackendName;
  /** A real path. */
  readonly folder: string | undefined;
}

/** An engine serves one shard for life, because what it keeps between passes is true of those rows alone. */
interface Held {
  readonly pool: Pool;
  readonly shards: number;
  readonly index: number;
  readonly engine: Engine;
}

/** A worker's scoring. It keeps the pools and engines that it used last; the most recent are at the end. */
export class Scorer {
  readonly #options: ScorerOptions;
  readonly #pools = new Map<string, Pool>();
  #held: Held[] = [];
  #last: { id: string; request: Request } | undefined;

  constructor(options: ScorerOptions) {
    this.#options = options;
  }

  /** Claims a shard of a pass and answers it, unless the pass has ended. Calls must not overlap. */
  async score(pass: Pass, id: string, ticket: string, signal: AbortSignal): Promise<void> {
    if (this.#last?.id !== id) {
      const bytes = await pass.request();
      if (!bytes) return;
      this.#last = { id, request: readRequest(bytes) };
    }
    const { request } = this.#last;
    const { recipe, shards, wanted } = request;
    const pool = await this.#pool(recipe, signal);
    checkJob(request, pool);
    const own = this.#held.filter((held) => held.pool === pool && held.shards === shards);
    const known = own.map(({ index }) => index).filter((index) => wanted.includes(index));
    const shard = await pass.claim(ticket, [...known.reverse(), ...wanted]);
    if (shard === undefined) return;
    await pass.answer(ticket, encode({ shard, lists: await this.#screen(pool, request, shard, signal) }));
  }

  dispose(): Promise<void> {
    this.#pools.clear();
    return this.#drop(() => true);
  }

  async #screen(
    pool: Pool,
    { job, shards }: Request,
    index: number,
    signal: AbortSignal,
  ): Promise<Shortlist[]> {
    const shard = new Shard(pool.rows, index, shards);
    const held = await this.#engine(pool, shards, index, shard);
    try {
      const lists = await held.engine.screen({ ...job, excluded: shard.rowsOf(job.excluded) }, { signal });
      return lists.map(({ ids, scores }) => ({ ids: ids.map((row) => shard.idOf(row)), scores }));
    } catch (error) {
      if (!signal.aborted) await this.#drop((other) => other === held);
      throw error;
    }
  }

  async #pool(recipe: Recipe, signal: AbortSignal): Promise<Pool> {
    const { origin, signature } = recipe;
    const file = 'file' in origin ? await findFile(this.#options.folder, origin.file) : undefined;
    const key = JSON.stringify([signature, file]);
    const pool = this.#pools.get(key) ?? (await followRecipe(recipe, file, signal));
    this.#pools.delete(key);
    this.#pools.set(key, pool);
    if (this.#pools.size > MOST_POOLS) {
      const [[oldest, dropped]] = this.#pools;
      this.#pools.delete(oldest);
      await this.#drop((held) => held.pool === dropped);
    }
    return pool;
  }

  async #engine(pool: Pool, shards: number, index: number, shard: Shard): Promise<Held> {
    let held = this.#held.find((one) => one.pool === pool && one.shards === shards && one.index === index);
    if (!held) {
      const full = this.#held.length >= MOST_ENGINES;
      await this.#drop((one, age) => (one.pool === pool && one.shards !== shards) || (full && age === 0));
      const { backend, threads, memoryLimit } = this.#options;
      held = {
        pool,
        shards,
        index,
        engine: await openEngine(backend, shard.of(pool), { threads, memoryLimit }),
      };
    }
    this.#held = [...this.#held.filter((one) => one !== held), held];
    return held;
  }

  async #drop(unwanted: (held: Held, position: number) => boolean): Promise<void> {
    const dropped = this.#held.filter(unwanted);
    this.#held = this.#held.filter((held) => !dropped.includes(held));
    // A device that has failed may fail to close as well.
    await Promise.allSettled(dropped.map(({ engine }) => engine.dispose()));
  }
}
