import { createHash } from 'node:crypto';
import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { BayescreenError, show } from '../errors.js';
import { openPool } from '../table/candidates.js';
import type { Cell } from '../table/column.js';
import { grid } from '../table/grid.js';
import type { Pool } from '../table/pool.js';
import { type ReadOptions, readTable } from '../table/read/index.js';
import { Table } from '../table/table.js';

/** Where a worker finds the candidates: a grid's levels, or the modelled columns of a file in its data folder. */
export type Origin =
  | { readonly grid: readonly (readonly [name: string, levels: readonly Cell[]])[] }
  | { readonly file: string; readonly read: ReadOptions; readonly columns: readonly string[] };

/** How a worker makes the coordinator's pool, and how it knows that it has. */
export interface Recipe {
  readonly origin: Origin;
  readonly layout: Pool['layout'];
  readonly signature: string;
}

/** Equal for two pools of the same values in the same encoding. */
export function signatureOf(pool: Pool): string {
  const { rows, layout, width, columns } = pool;
  const encoding = JSON.stringify([rows, layout, width, columns.map(({ size }) => size), levelOrder(pool)]);
  return `${pool.fingerprint()}-${createHash('sha256').update(encoding).digest('hex').slice(0, 16)}`;
}

/**
 * The fingerprint reads a category's text, and is blind to which encoded column each level has. The first row that
 * sets each of those columns tells that. A grid's fingerprint covers the order of its levels.
 */
function levelOrder(pool: Pool): number[] {
  const { rows, width, columns } = pool;
  const levels = columns.filter(({ kind }) => kind === 'category' && !pool.grid);
  let unseen = levels.flatMap(({ start, size }) => Array.from({ length: size }, (_, k) => start + k));
  const firstRows = new Array<number>(width).fill(-1);
  const step = Math.ceil(2 ** 16 / width);
  const block = new Float32Array(step * width);
  for (let start = 0; start < rows && unseen.length > 0; start += step) {
    const count = Math.min(step, rows - start);
    pool.read(start, count, block);
    unseen = unseen.filter((k) => {
      for (let i = 0; i < count && firstRows[k] < 0; i++)
        if (block[i * width + k] !== 0) firstRows[k] = start + i;
      return firstRows[k] < 0;
    });
  }
  return firstRows;
}

/** A file that a worker may read. `version` changes when the file does. */
interface SharedFile {
  readonly path: string;
  readonly version: string;
}

/** Folders of the coordinator's path that may recur in a worker's. */
const DEEPEST = 32;

/**
 * Finds a regular file under `folder`, which is a real path. Machines mount a share in different places, so the
 * name's leading folders are dropped in turn until it is found. The error does not tell what exists outside.
 */
export async function findFile(folder: string | undefined, name: string): Promise<SharedFile> {
  if (folder === undefined) throw new BayescreenError('FILE_ACCESS', 'It has no data folder.');
  const parts = name.split(/[\\/]/).slice(-DEEPEST);
  for (const ending of [name, ...parts.map((_, i) => parts.slice(i).join(sep))]) {
    const path = await realpath(resolve(folder, ending)).catch(() => folder);
    const within = relative(folder, path);
    if (within.split(sep)[0] === '..' || isAbsolute(within)) continue;
    const stats = await stat(path);
    if (stats.isFile())
      return { path, version: `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` };
  }
  throw new BayescreenError(
    'FILE_ACCESS',
    `There is no file ${show(name)} inside its data folder, ${folder}.`,
  );
}

/** Makes the pool of a recipe, and refuses it unless it is the coordinator's. */
export async function followRecipe(
  { origin, layout, signature }: Recipe,
  file: SharedFile | undefined,
  signal: AbortSignal,
): Promise<Pool> {
  const differ = (detail: string, cause?: unknown) => {
    const source = 'file' in origin ? `Its copy of ${show(origin.file)}` : 'Its grid';
    const message = `${source} differs from the coordinator's candidates. ${detail}`;
    return new BayescreenError('CANDIDATES_DIFFER', message, { cause });
  };
  let pool: Pool;
  try {
    const candidates =
      'grid' in origin
        ? grid(Object.fromEntries(origin.grid))
        : select(await readTable((file as SharedFile).path, { ...origin.read, signal }), origin.columns);
    pool = await openPool(candidates, { bits: layout === 'bits' ? 'always' : 'never', signal });
  } catch (error) {
    const theirs = error instanceof BayescreenError && /UNKNOWN_COLUMN|INVALID_CANDIDATES/.test(error.code);
    throw theirs ? differ(error.message, error) : error;
  }
  if (signatureOf(pool) === signature) return pool;
  throw differ('They must have the same rows in the same order, and be read with the same options.');
}

function select(table: Table, names: readonly string[]): Table {
  const columns = names.map((name) => table.column(name));
  return new Table(columns, table.rows);
}
