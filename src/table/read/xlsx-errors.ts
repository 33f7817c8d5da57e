import { inflateRawSync } from 'node:zlib';
import { UNCALCULATED } from './cells.js';

/** A cell whose formula has no value, by its row and column from 0. */
interface ErrorCell {
  row: number;
  column: number;
  text: string;
}

/** The files of a zip archive, each unpacked when called for. */
function unzip(zip: Buffer): Map<string, () => string> {
  const files = new Map<string, () => string>();
  const end = zip.lastIndexOf('PK\x05\x06');
  const wide = zip.readUInt32LE(end + 16) === 0xffffffff;
  let entry = wide ? zip.readUInt32LE(zip.lastIndexOf('PK\x06\x06', end) + 48) : zip.readUInt32LE(end + 16);
  while (zip.readUInt32LE(entry) === 0x02014b50) {
    const [nameLength, extraLength, commentLength] = [28, 30, 32].map((at) => zip.readUInt16LE(entry + at));
    const extra = entry + 46 + nameLength;
    // In Zip64, each field that is all ones continues in the extra field, in this order.
    let next = zip.indexOf('\x01\0', extra) + 4;
    const [, size, header] = [24, 20, 42].map((at) => {
      if (zip.readUInt32LE(entry + at) !== 0xffffffff) return zip.readUInt32LE(entry + at);
      next += 8;
      return zip.readUInt32LE(next - 8);
    });
    const deflated = zip.readUInt16LE(entry + 10) === 8;
    files.set(zip.toString('utf8', entry + 46, extra), () => {
      const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
      const packed = zip.subarray(start, start + size);
      return (deflated ? inflateRawSync(packed) : packed).toString();
    });
    entry = extra + extraLength + commentLength;
  }
  return files;
}

const tags = (xml: string, name: string) => xml.match(new RegExp(`<(\\w+:)?${name}\\s[^>]*`, 'g')) ?? [];
const attribute = (tag: string, name: string) => new RegExp(`[\\s:]${name}=["']([^"']*)`).exec(tag)?.[1];

/**
 * The cells of a workbook's sheet (by position from 0) that hold an error such as `#DIV/0!`, or a formula that
 * was never calculated. read-excel-file returns them as blanks, which would pass for outcomes not yet measured.
 */
export function errorCells(workbook: Buffer, sheet: number): ErrorCell[] {
  const files = unzip(workbook);
  const read = (name: string) => files.get(name)?.() ?? '';
  const id = attribute(tags(read('xl/workbook.xml'), 'sheet')[sheet] ?? '', 'id');
  const links = tags(read('xl/_rels/workbook.xml.rels'), 'Relationship');
  const target = attribute(links.find((link) => attribute(link, 'Id') === id) ?? '', 'Target') ?? '';
  const xml = read(target.startsWith('/') ? target.slice(1) : `xl/${target}`);

  const cells: ErrorCell[] = [];
  for (const [, tag, content] of xml.matchAll(/<(?:\w+:)?c(\s[^>]*)(?<!\/)>(.*?)<\/(?:\w+:)?c>/gs)) {
    const failed = /\st=["']e["']/.test(tag);
    if (!failed && !/<(\w+:)?f[\s>/]/.test(content)) continue;
    const value = /<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)/.exec(content)?.[1];
    const address = /^([A-Z]+)(\d+)$/.exec(attribute(tag, 'r') ?? '');
    if (!address || (!failed && (value || attribute(tag, 't') === 'str'))) continue;
    const column = [...address[1]].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1;
    cells.push({ row: Number(address[2]) - 1, column, text: value ?? UNCALCULATED });
  }
  return cells;
}
