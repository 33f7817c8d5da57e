/** A row-major float64 matrix. It is plain data, so it crosses threads and queues as it is. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
}

/** Rows of packed bits. `columns` counts 32-bit words; bit b is `(word[b >>> 5] >>> (b & 31)) & 1`. */
export interface BitMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly data: Uint32Array;
}

/** Encoded candidates, one a row, in the layout of their pool. */
export type Points = Matrix | BitMatrix;

export function isBits(points: Points): points is BitMatrix {
  return points.data instanceof Uint32Array;
}

export function zeros(rows: number, columns: number): Matrix {
  return { rows, columns, data: new Float64Array(rows * columns) };
}

/** Row i, as a view. */
export function rowOf(matrix: Matrix, i: number): Float64Array {
  return matrix.data.subarray(i * matrix.columns, (i + 1) * matrix.columns);
}

/** Stacks vectors as rows, padding short ones with zeros. */
export function fromRows(rows: readonly ArrayLike<number>[], columns = rows[0]?.length ?? 0): Matrix {
  const out = zeros(rows.length, columns);
  for (let i = 0; i < rows.length; i++) out.data.set(rows[i], i * columns);
  return out;
}

/** Rows `from` up to `to`, as a view. */
export function sliceRows<T extends Points>(matrix: T, from: number, to: number): T {
  const { columns, data } = matrix;
  return { rows: to - from, columns, data: data.subarray(from * columns, to * columns) } as T;
}

function blankLike<T extends Points>(matrix: T, rows: number): T {
  const { columns } = matrix;
  return (
    isBits(matrix) ? { rows, columns, data: new Uint32Array(rows * columns) } : zeros(rows, columns)
  ) as T;
}

/** A copy of the given rows. */
export function selectRows<T extends Points>(matrix: T, indices: ArrayLike<number>): T {
  const { columns, data } = matrix;
  const out = blankLike(matrix, indices.length);
  for (let i = 0; i < indices.length; i++) {
    out.data.set(data.subarray(indices[i] * columns, (indices[i] + 1) * columns), i * columns);
  }
  return out;
}

/** The rows of every part, in order. There must be at least one part. */
export function concatRows<T extends Points>(parts: readonly T[]): T {
  const out = blankLike(
    parts[0],
    parts.reduce((sum, part) => sum + part.rows, 0),
  );
  let at = 0;
  for (const part of parts) {
    out.data.set(part.data, at);
    at += part.data.length;
  }
  return out;
}

export function transpose({ rows, columns, data }: Matrix): Matrix {
  const out = zeros(columns, rows);
  const TILE = 32;
  for (let top = 0; top < rows; top += TILE) {
    const bottom = Math.min(rows, top + TILE);
    for (let j = 0; j < columns; j++) {
      for (let i = top; i < bottom; i++) out.data[j * rows + i] = data[i * columns + j];
    }
  }
  return out;
}

/** The sum of a[i] b[i] over the length of `a`. */
export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** The positions of the set bits of row i, ascending. */
export function setBits({ columns, data }: BitMatrix, i: number): number[] {
  const bits: number[] = [];
  for (let w = 0; w < columns; w++) {
    for (let word = data[i * columns + w] | 0; word !== 0; word &= word - 1) {
      bits.push(w * 32 + 31 - Math.clz32(word & -word));
    }
  }
  return bits;
}

/** Every row, as views. */
export function rowsOf(matrix: Matrix): Float64Array[] {
  return Array.from({ length: matrix.rows }, (_, i) => rowOf(matrix, i));
}

/** The same rows, cut or padded with zeros to `columns`. It is the matrix itself when nothing changes. */
export function withColumns(matrix: Matrix, columns: number): Matrix {
  if (columns === matrix.columns) return matrix;
  return fromRows(
    rowsOf(matrix).map((row) => row.subarray(0, columns)),
    columns,
  );
}

/** The parts side by side. */
export function concatColumns(parts: readonly Matrix[]): Matrix {
  if (parts.length === 1) return parts[0];
  const out = zeros(
    parts[0].rows,
    parts.reduce((sum, part) => sum + part.columns, 0),
  );
  let offset = 0;
  for (const part of parts) {
    for (let i = 0; i < part.rows; i++) out.data.set(rowOf(part, i), i * out.columns + offset);
    offset += part.columns;
  }
  return out;
}
