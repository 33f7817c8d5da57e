import { fileURLToPath } from 'node:url';
import { throwIfAborted } from '../../errors.js';
import { invalidOption } from '../../options.js';
import type { Table } from '../table.js';
import { readDelimited } from './delimited.js';
import { decoderFor, markedEncoding } from './encoding.js';
import { binaryFormat, textFormat } from './format.js';
import { invalid } from './messages.js';
import { checkReadOptions, type ReadOptions } from './options.js';
import { Source } from './source.js';
import { TextFile } from './text-file.js';

export type { ReadOptions } from './options.js';

async function read(source: Source, options: ReadOptions): Promise<Table> {
  const { path } = source;
  const head = await source.head();
  if (head.length === 0) throw invalid(path, 'the file is empty.');
  const format = options.format ?? binaryFormat(path, head);
  if (format === 'xlsx') return (await import('./xlsx.js')).readXlsx(source, options);
  if (format === 'parquet') return (await import('./parquet.js')).readParquet(source, options);
  if (format === 'npy') {
    if (!source.plain)
      throw invalid(path, 'an .npy file is read in place, so it cannot be gzipped or piped.');
    return (await import('../npy.js')).openNpy(path);
  }
  const decoder = await decoderFor(markedEncoding(head) ?? options.encoding ?? 'utf-8');
  const start = decoder.write(head.subarray(0, 4096));
  const file = new TextFile(source, head, options);
  if ((format ?? textFormat(path, start)) !== 'jsonl') return readDelimited(file, options);
  return (await import('./json-lines.js')).readJsonLines(file, start, options);
}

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
  const source = await Source.open(name, checked);
  try {
    const table = await read(source, checked);
    throwIfAborted(checked.signal);
    return table;
  } finally {
    await source.close();
  }
}
