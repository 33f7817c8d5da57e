import { BayescreenError } from '../errors.js';
import { invalidOption, wholeNumber } from '../options.js';
import type { ExternalBackend } from '../search/settings.js';
import type { Pool } from '../table/pool.js';
import { checkReadOptions, type ReadOptions } from '../table/read/options.js';
import { Dispatcher } from './dispatcher.js';
import { ClusterEngine } from './engine.js';
import { type CoordinatorOptions, checkCluster } from './options.js';
import { MOST_SHARDS } from './pass.js';
import { type Origin, signatureOf } from './recipe.js';

/** The options of {@link clusterBackend}. */
export interface ClusterBackendOptions extends CoordinatorOptions {
  /**
   * The file that the candidates were read from, which workers look for under their data folder: `a/b.csv` as
   * that, and then as `b.csv`. Columns may have been dropped, but no rows. A grid needs no file.
   */
  readonly file?: string | undefined;
  /** The options that the file was read with. */
  readonly read?: ReadOptions | undefined;
  /** The parts of a pass: by default one for each worker. Up to four for each keep unequal workers busy. */
  readonly shards?: number | undefined;
}

/**
 * A policy's `backend` that scores on workers, each taking a shard of a grid or of a file that they all can read.
 * Only the model and the shortlists travel through Redis, and the batches are those of any other backend.
 *
 * @example await Policy.create(grid(levels), { backend: clusterBackend({ redis, campaign: 'alloys' }) })
 */
export function clusterBackend(options: ClusterBackendOptions = {}): ExternalBackend {
  const cluster = checkCluster('clusterBackend', options, ['patience', 'file', 'read', 'shards']);
  const { file, shards } = options;
  if (file !== undefined && (typeof file !== 'string' || file === ''))
    throw invalidOption('file', "the name of a file in the workers' data folder", file);
  if (shards !== undefined) wholeNumber('shards', shards, 1, MOST_SHARDS);
  const read = { ...checkReadOptions(options.read ?? {}), signal: undefined, onProgress: undefined };
  return {
    name: 'cluster',
    async open(pool) {
      const origin = originOf(pool, file, read);
      const dispatcher = await Dispatcher.open(cluster, 'grid' in origin ? 'grids' : 'files');
      const recipe = { origin, layout: pool.layout, signature: signatureOf(pool) };
      return new ClusterEngine(cluster, dispatcher, { recipe, rows: pool.rows, shards });
    },
  };
}

function originOf(pool: Pool, file: string | undefined, read: ReadOptions): Origin {
  if (pool.grid) return { grid: Object.entries(pool.grid) };
  if (file !== undefined) return { file, read, columns: pool.columns.map(({ name }) => name) };
  throw new BayescreenError(
    'INVALID_OPTION',
    'Candidates never travel through Redis, so a cluster scores a grid or a file that its workers can read. ' +
      'Give clusterBackend the option "file".',
  );
}
