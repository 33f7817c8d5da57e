import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { endianness } from 'node:os';
import { resolve } from 'node:path';
import { BayescreenError, messageOf } from '../errors.js';
import { allocate, grouped } from './limits.js';
import type { NumberArray, RawMatrix } from './matrix-store.js';
import { invalidNpy, LONGEST_HEADER, type NpyHeader, parseNpyHeader } from './npy-header.js';
import { blockRows } from './store.js';
import { streamedColumns } from './streamed.js';
import { Table } from './table.js';

const ARRAYS = {
  f4: Float32Array,
  f8: Float64Array,
  i1: Int8Array,
  i2: Int16Array,
  i4: Int32Array,
  u1: Uint8Array,
  u2: Uint16Array,
  u4: Uint32Array,
  b1: Uint8Array,
};

/** In Fortran order each column of a block is a read of its own, so blocks are at least this long. */
const FEWEST_FORTRAN_ROWS = 512;

/**
 * A NumPy array of one or two dimensions, as a table with columns named "0", "1", … Only the header is read
 * now. Values are read as they are needed, so the file must stay as it is; it is open only during a read.
 */
export async function openNpy(path: string): Promise<Table> {
  const file = { path, absolute: resolve(path) };
  const { header, stats } = withFile(file, (descriptor) => {
    const stats = fstatSync(descriptor, { bigint: true });
    if (!stats.isFile()) throw new BayescreenError('FILE_ACCESS', `${path} is not a regular file.`);
    const head = Buffer.alloc(Math.min(Number(stats.size), LONGEST_HEADER));
    readFully(file, descriptor, head, 0);
    return { header: parseNpyHeader(path, head), stats };
  });

  const { type, size, rows, columns, start } = header;
  const [needed, found] = [start + rows * columns * size, Number(stats.size)];
  if (found < needed) {
    throw invalidNpy(
      path,
      `is truncated: ${grouped(rows)} rows of ${grouped(columns)} need ${grouped(needed)} bytes, ` +
        `and it has ${grouped(found)}`,
    );
  }
  const notes: string[] = [];
  if (found > needed) notes.push(`The ${grouped(found - needed)} bytes after the first array are ignored.`);
  if (type === 'i8' || type === 'u8') notes.push('64-bit integers are read as float64, exactly up to 2^53.');
  const matrix = new NpyMatrix(file, header, stats);
  return new Table(streamedColumns(matrix, type === 'b1' ? 'boolean' : 'number'), rows, notes);
}

/** The path as the user gave it, for messages, and one that outlasts a change of directory. */
interface Location {
  readonly path: string;
  readonly absolute: string;
}

class NpyMatrix implements RawMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly columnMajor: boolean;
  private scratch = new Uint8Array(0);

  constructor(
    private readonly file: Location,
    private readonly header: NpyHeader,
    private readonly opened: BigIntStats,
  ) {
    this.rows = header.rows;
    this.columns = header.columns;
    this.columnMajor = header.fortranOrder;
  }

  scan(
    start: number,
    count: number,
    visit: (values: NumberArray, first: number, rows: number) => void,
  ): void {
    const step = Math.max(blockRows(this.columns), this.columnMajor ? FEWEST_FORTRAN_ROWS : 0);
    const rowBytes = this.columns * this.header.size;
    const longest = Math.min(step, count) * rowBytes;
    if (this.scratch.length < longest) this.scratch = allocate(Uint8Array, longest);
    this.whileUnchanged((descriptor) => {
      for (let first = start; first < start + count; first += step) {
        const rows = Math.min(step, start + count - first);
        const bytes = this.scratch.subarray(0, rows * rowBytes);
        this.readRun(descriptor, first, rows, bytes, 0);
        visit(toNumbers(bytes, this.header), first, rows);
      }
    });
  }

  pick(ids: readonly number[]): NumberArray {
    const bytes = allocate(Uint8Array, ids.length * this.columns * this.header.size);
    this.whileUnchanged((descriptor) => {
      for (let from = 0, to = 1; from < ids.length; from = to++) {
        while (to < ids.length && ids[to] === ids[to - 1] + 1) to++;
        this.readRun(descriptor, ids[from], to - from, bytes, from);
      }
    });
    return toNumbers(bytes, this.header);
  }

  /** Reads `count` rows from `first` into the rows from `at` of a block that is ordered as the file is. */
  private readRun(descriptor: number, first: number, count: number, block: Uint8Array, at: number): void {
    const { size, start, rows, columns } = this.header;
    const [parts, step] = this.columnMajor ? [columns, size] : [1, columns * size];
    for (let j = 0; j < parts; j++) {
      const to = j * (block.length / parts) + at * step;
      readFully(
        this.file,
        descriptor,
        block.subarray(to, to + count * step),
        start + (j * rows + first) * step,
      );
    }
  }

  /** The file is checked after `read` as well as before, so that a write during it is not missed. */
  private whileUnchanged(read: (descriptor: number) => void): void {
    withFile(this.file, (descriptor) => {
      const check = () => {
        const { size, mtimeNs } = fstatSync(descriptor, { bigint: true });
        if (size !== this.opened.size || mtimeNs !== this.opened.mtimeNs) throw changed(this.file);
      };
      check();
      read(descriptor);
      check();
    });
  }
}

function changed({ path }: Location): BayescreenError {
  return new BayescreenError('CANDIDATES_DIFFER', `${path} has changed since it was opened. Read it again.`);
}

function withFile<T>({ path, absolute }: Location, use: (descriptor: number) => T): T {
  let descriptor: number | undefined;
  try {
    // Opening a named pipe would otherwise wait for a writer.
    descriptor = openSync(absolute, constants.O_RDONLY | constants.O_NONBLOCK);
    return use(descriptor);
  } catch (cause) {
    if (!(cause instanceof Error && 'syscall' in cause)) throw cause;
    throw new BayescreenError('FILE_ACCESS', `Cannot read ${path}: ${messageOf(cause)}`, { cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function readFully(file: Location, descriptor: number, out: Uint8Array, position: number): void {
  for (let done = 0; done < out.length; ) {
    const part = out.subarray(done, done + 2 ** 30);
    const read = readSync(descriptor, part, 0, part.length, position + done);
    if (read === 0) throw changed(file);
    done += read;
  }
}

/** Turns a file's bytes into numbers, in place. */
function toNumbers(bytes: Uint8Array<ArrayBuffer>, { type, size, bigEndian }: NpyHeader): NumberArray {
  const { buffer, length } = bytes;
  if (type === 'i8' || type === 'u8') {
    const view = new DataView(buffer, 0, length);
    const values = new Float64Array(buffer, 0, length / 8);
    const [high, low] = bigEndian ? [0, 4] : [4, 0];
    for (let i = 0; i < values.length; i++) {
      const top = view.getInt32(8 * i + high, !bigEndian);
      values[i] = (type === 'u8' ? top >>> 0 : top) * 2 ** 32 + view.getUint32(8 * i + low, !bigEndian);
    }
    return values;
  }
  if (bigEndian !== (endianness() === 'BE')) {
    const swappable = Buffer.from(buffer, 0, length);
    if (size === 2) swappable.swap16();
    if (size === 4) swappable.swap32();
    if (size === 8) swappable.swap64();
  }
  return new ARRAYS[type](buffer, 0, length / size);
}
