import { BayescreenError, show } from '../errors.js';
import { checkColumnLimit, checkRowLimit, MAX_BITS } from './limits.js';

/** NumPy's codes for the types that can be read: a kind, then the bytes in a value. */
const TYPES = ['f4', 'f8', 'i1', 'i2', 'i4', 'i8', 'u1', 'u2', 'u4', 'u8', 'b1'] as const;

/** What the start of a `.npy` file says about the rest. */
export interface NpyHeader {
  readonly type: (typeof TYPES)[number];
  /** Bytes in a value. */
  readonly size: number;
  readonly bigEndian: boolean;
  readonly fortranOrder: boolean;
  readonly rows: number;
  readonly columns: number;
  /** The byte at which the values start. */
  readonly start: number;
}

/** No plain array's header comes near this many bytes. */
export const LONGEST_HEADER = 2 ** 17;

/** A file may be wider than a pool, since it can hold outcomes and other columns that will be dropped. */
const MOST_COLUMNS = 4 * MAX_BITS;

const MAGIC = '\x93NUMPY';

const OTHER_KINDS: Readonly<Record<string, string>> = {
  c: 'complex numbers',
  f: 'floats of another size',
  M: 'dates',
  m: 'durations',
  O: 'Python objects',
  S: 'text',
  U: 'text',
};

export function invalidNpy(path: string, fault: string): BayescreenError {
  return new BayescreenError('INVALID_TABLE', `${path} ${fault}.`);
}

/** Parses the first bytes of a file: all of it, or {@link LONGEST_HEADER} bytes. Nothing is evaluated. */
export function parseNpyHeader(path: string, head: Buffer): NpyHeader {
  const { text, start } = headerText(path, head);
  if (/['"]descr['"]\s*:\s*\[/.test(text)) {
    throw invalidNpy(path, 'holds a structured array. Save a plain 2-D array of numbers, or a CSV file');
  }
  const descr = /['"]descr['"]\s*:\s*['"]([<>|=]?)([^'"]+)['"]/.exec(text);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const shape = /['"]shape['"]\s*:\s*\(([^)]*)\)/.exec(text);
  // Python 2 wrote sizes as 10L.
  const sizes = shape?.[1].split(',').map((size) => size.trim().replace(/L$/, ''));
  if (sizes?.at(-1) === '') sizes.pop();
  if (!descr || !order || !sizes?.every((size) => /^\d{1,20}$/.test(size))) {
    throw invalidNpy(path, `has a malformed header: ${show(text.trim())}`);
  }

  const type = TYPES.find((code) => code === descr[2]);
  if (!type) {
    throw invalidNpy(
      path,
      `holds ${OTHER_KINDS[descr[2][0]] ?? 'values of an unknown type'} (${show(descr[1] + descr[2])}). ` +
        'Save it as float32, float64, integers or booleans',
    );
  }
  if (sizes.length !== 1 && sizes.length !== 2) {
    throw invalidNpy(path, `holds an array of ${sizes.length} dimensions, where a table has 1 or 2`);
  }
  const [rows, columns = 1] = sizes.map(Number);
  checkRowLimit(path, BigInt(sizes[0]));
  if (columns > MOST_COLUMNS) checkColumnLimit(path, columns);
  if (rows === 0 || columns === 0) throw invalidNpy(path, `is empty: its shape is (${sizes.join(', ')})`);
  const fortranOrder = order[1] === 'True' && columns > 1;
  return { type, size: Number(type[1]), bigEndian: descr[1] === '>', fortranOrder, rows, columns, start };
}

function headerText(path: string, head: Buffer): { text: string; start: number } {
  const magic = head.toString('latin1', 0, MAGIC.length);
  if (magic.startsWith('PK')) {
    throw invalidNpy(path, 'is a zip archive, such as numpy.savez writes. Save one array with numpy.save');
  }
  if (head.length === 0) throw invalidNpy(path, 'is empty');
  if (!MAGIC.startsWith(magic)) throw invalidNpy(path, 'is not a NumPy .npy file');
  const truncated = () => invalidNpy(path, 'is truncated: it ends within its header');
  if (head.length < 12) throw truncated();
  const version = head[6];
  if (version < 1 || version > 3) {
    throw invalidNpy(path, `is in version ${version}.${head[7]} of the .npy format, and 1 to 3 can be read`);
  }
  const from = version === 1 ? 10 : 12;
  const start = from + head.readUIntLE(8, from - 8);
  if (start > LONGEST_HEADER) throw invalidNpy(path, `has a header of ${start} bytes: it is no plain array`);
  if (start > head.length) throw truncated();
  return { text: head.toString(version === 3 ? 'utf8' : 'latin1', from, start), start };
}
