import { type AsyncBuffer, parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import { BayescreenError, messageOf } from '../../errors.js';
import type { Table } from '../table.js';
import { rawCell } from './cells.js';
import { invalid } from './messages.js';
import type { ReadOptions } from './options.js';
import { compressors } from './parquet-codecs.js';
import { checkPages } from './parquet-pages.js';
import type { Source } from './source.js';
import { buildTable } from './table-builder.js';

async function randomAccess(source: Source): Promise<AsyncBuffer> {
  if (source.gzipped) return new Uint8Array(await source.whole()).buffer;
  return {
    byteLength: source.size,
    slice: async (start, end = source.size) => (await source.slice(start, end)).buffer,
  };
}

/** Reads a Parquet file, one column of one row group at a time. */
export async function readParquet(source: Source, options: ReadOptions): Promise<Table> {
  const { path, size } = source;
  const damaged = (error: unknown): never => {
    if (error instanceof BayescreenError) throw error;
    throw invalid(
      path,
      `the Parquet data is truncated, damaged or unsupported (${messageOf(error)}).`,
      error,
    );
  };
  const file = await randomAccess(source);
  // The search for geometry columns never ends in a schema with a negative count of children.
  const { metadata, names } = await parquetMetadataAsync(file, { geoparquet: false })
    .then((metadata) => ({
      metadata,
      names: parquetSchema(metadata).children.map(
        ({ element }) => element.name ?? damaged('a column has no name'),
      ),
    }))
    .catch(damaged);

  return buildTable(path, `${path}, row`, options, async (table) => {
    table.addColumns(names, path);
    for (const group of metadata.row_groups) {
      const [rowStart, rowEnd] = [table.rows, table.rows + Number(group.num_rows)];
      for (const { meta_data: chunk } of group.columns) {
        await checkPages(file, metadata.schema, chunk ?? damaged('a column has no description')).catch(
          damaged,
        );
      }
      for (const [index, name] of names.entries()) {
        const pages: { rowStart: number; columnData: ArrayLike<unknown> }[] = [];
        const onChunk = (page: (typeof pages)[number]) => pages.push(page);
        await parquetRead({ file, metadata, compressors, columns: [name], rowStart, rowEnd, onChunk }).catch(
          damaged,
        );
        const found = pages.reduce((sum, { columnData }) => sum + columnData.length, 0);
        if (found !== rowEnd - rowStart) damaged(`column ${name} has ${found} of ${rowEnd - rowStart} rows`);
        const column = table.columns[index];
        for (const { columnData } of pages.sort((a, b) => a.rowStart - b.rowStart)) {
          for (let row = 0; row < columnData.length; row++) column.add(rawCell(columnData[row]));
        }
      }
      table.endRows(rowStart + 1, rowEnd - rowStart);
      options.onProgress?.({
        done: Math.round((size * rowEnd) / Number(metadata.num_rows || 1)),
        total: size,
      });
    }
  });
}
