// hyparquet trusts a page. A missing size makes it loop for ever, and a huge count or run exhausts the heap, which
// cannot be caught. So the pages are walked first.
import type { AsyncBuffer, ColumnMetaData, DataReader, PageHeader, SchemaElement } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel, getSchemaPath } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { compressors } from './parquet-codecs.js';

/** The values by which a run may pass the end of its page. Writers pad the last one. */
const PADDING = 1 << 16;

function within(value: number | undefined, most: number): number {
  if (value !== undefined && Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new Error('a page has an impossible size or count');
}

function readerOf({ buffer, byteOffset, byteLength }: Uint8Array): DataReader {
  return { view: new DataView(buffer, byteOffset, byteLength), offset: 0 };
}

/** Walks up to `count` values of `width` bits, in the hybrid of repeated and bit-packed runs, and counts them. */
function checkRuns(bytes: Uint8Array, width: number, count: number): number {
  const reader = readerOf(bytes);
  let seen = 0;
  while (seen < count && reader.offset < bytes.length) {
    const header = readVarInt(reader);
    const [length, packed] = [header >>> 1, header & 1];
    seen += within(packed ? 8 * length : length, count + PADDING);
    // hyparquet takes a byte even for a packed run that needs none.
    reader.offset += packed ? Math.max(length * width, 1) : Math.ceil(width / 8);
  }
  return seen;
}

/** Levels that end early would be continued with the bytes after them. */
function checkLevels(bytes: Uint8Array, width: number, count: number): void {
  if (width > 0) within(count, checkRuns(bytes, width, count));
}

/** Returns the page's count of values. `widths` are the bits of a repetition level and of a definition level. */
function checkDataPage(
  header: PageHeader,
  stored: Uint8Array,
  { codec, type }: ColumnMetaData,
  widths: readonly number[],
  most: number,
): number {
  const v2 = header.type === 'DATA_PAGE_V2' ? header.data_page_header_v2 : undefined;
  const { num_values, encoding = '' } = v2 ?? header.data_page_header ?? {};
  const count = within(num_values, most);
  const hasRuns = /RLE|DICTIONARY/.test(encoding);
  let [rest, size] = [stored, header.uncompressed_page_size];
  const take = (length: number | undefined) => {
    const part = rest.subarray(0, within(length, rest.length));
    [rest, size] = [rest.subarray(part.length), size - part.length];
    return part;
  };
  if (v2) {
    within(v2.num_nulls, count);
    checkLevels(take(v2.repetition_levels_byte_length), widths[0], count);
    checkLevels(take(v2.definition_levels_byte_length), widths[1], count);
    if (hasRuns && v2.is_compressed && size > 0) rest = decompressPage(rest, size, codec, compressors);
  } else if (hasRuns || widths.some(Boolean)) {
    rest = decompressPage(rest, size, codec, compressors);
    for (const width of widths.filter(Boolean))
      checkLevels(take(readerOf(take(4)).view.getUint32(0, true)), width, count);
  }
  if (!hasRuns || rest.length === 0) return count;
  if (type === 'BOOLEAN' || (v2 && encoding === 'RLE')) checkRuns(rest.subarray(4), 1, count);
  else checkRuns(rest.subarray(1), within(rest[0], 32), count);
  return count;
}

/** Throws unless each page of a column chunk lies within it, and has sizes, counts and runs that fit. */
export async function checkPages(
  file: AsyncBuffer,
  schema: SchemaElement[],
  chunk: ColumnMetaData,
): Promise<void> {
  const start = within(Number(chunk.dictionary_page_offset || chunk.data_page_offset), file.byteLength);
  const length = within(Number(chunk.total_compressed_size), file.byteLength - start);
  const bytes = new Uint8Array(await file.slice(start, start + length));
  const path = getSchemaPath(schema, chunk.path_in_schema);
  const widths = [getMaxRepetitionLevel(path), getMaxDefinitionLevel(path)].map(
    (most) => 32 - Math.clz32(most),
  );
  const reader = readerOf(bytes);
  for (let left = Number(chunk.num_values); reader.offset < length - 1; ) {
    const header = parquetHeader(reader);
    const size = within(header.uncompressed_page_size, 2 ** 31);
    const end = reader.offset + within(header.compressed_page_size, length - reader.offset);
    // No entry of a dictionary takes less than a bit.
    if (header.type === 'DICTIONARY_PAGE') within(header.dictionary_page_header?.num_values, 8 * size);
    else left -= checkDataPage(header, bytes.subarray(reader.offset, end), chunk, widths, left);
    if (left === 0) return;
    reader.offset = end;
  }
}
