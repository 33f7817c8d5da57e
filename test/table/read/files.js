import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readTable } from '../../../dist/table/read/index.js';

export const folder = mkdtempSync(join(tmpdir(), 'bayescreen-read-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

/** Writes a scratch file and returns its path. */
export function saved(content, name = 'table.csv') {
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}

export const read = (content, options, name) => readTable(saved(content, name), options);

/** A table as `{ name: [kind, ...cells] }`. */
export function contents(table) {
  const rows = Array.from({ length: table.rows }, (_, id) => table.row(id));
  return Object.fromEntries(
    table.columns.map(({ name, kind }) => [name, [kind, ...rows.map((row) => row[name])]]),
  );
}

export const cells = async (content, options, name) => contents(await read(content, options, name));

/** The notes of a file, one a line. */
export const notes = async (content, options) => (await read(content, options)).notes.join('\n');

/** `count` lines, each made from its position. */
export const lines = (count, line) => Array.from({ length: count }, (_, row) => `${line(row)}\n`).join('');
