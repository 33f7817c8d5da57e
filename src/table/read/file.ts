import type { Table } from '../table.js';
import { readDelimited } from './delimited.js';
import { decoderFor, markedEncoding } from './encoding.js';
import { binaryFormat, textFormat } from './format.js';
import { invalid } from './messages.js';
import type { ReadOptions } from './options.js';
import { Source } from './source.js';
import { TextFile } from './text-file.js';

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

/** Opens a file, and hands it to the reader of its format. The options have been checked. */
export async function readFile(path: string, options: ReadOptions): Promise<Table> {
  const source = await Source.open(path, options);
  try {
    return await read(source, options);
  } finally {
    await source.close();
  }
}
