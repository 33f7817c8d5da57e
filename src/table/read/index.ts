import { fileURLToPath } from 'node:url';
import { throwIfAborted } from '../../errors.js';
import { invalidOption } from '../../options.js';
import type { Table } from '../table.js';
import { checkReadOptions, type ReadOptions } from './options.js';

export type { ReadOptions } from './options.js';

/**
 * Reads a file into typed columns: CSV, TSV or JSON Lines (also gzipped), xlsx, Parquet or `.npy`.
 * The format, encoding, delimiter, decimal mark and header are detected, and `table.notes` tells what was found.
 * A file that can be read in several ways is refused with `AMBIGUOUS_TABLE` and the option that settles it.
 */
export async function readTable(path: string | URL, options: ReadOptions = {}): Promise<Table> {
  const name = path instanceof URL && path.protocol === 'file:' ? fileURLToPath(path) : path;
  if (typeof name !== 'string' || name === '') throw invalidOption('path', 'the path of a file', path);
  const checked = checkReadOptions(options);
  throwIfAborted(checked.signal);
  const table = await (await import('./file.js')).readFile(name, checked);
  throwIfAborted(checked.signal);
  return table;
}
