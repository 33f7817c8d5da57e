import { float64 } from '../binaries.js';
import { type Matrix, zeros } from '../matrix.js';
import { compile, HEAP_START, Machine, roundUp } from '../wasm.js';

/** See assembly/algebra.ts and assembly/elementwise.ts. */
interface Kernels {
  pairs(
    distance: boolean,
    upper: boolean,
    a: number,
    aRows: number,
    b: number,
    bRows: number,
    stride: number,
    out: number,
  ): void;
  solveRows(x: number, rows: number, lower: number, size: number, stride: number): void;
  cholesky(a: number, size: number, stride: number): number;
  applyCosine(at: number, count: number): void;
  applyRadial(matern: boolean, at: number, count: number, slopes: number): void;
  overlaps(a: number, aRows: number, b: number, bRows: number, stride: number, out: number): void;
}

/** A matrix in the scratch memory, padded with zeros to `rows` × `stride` bytes. */
export interface Placed {
  readonly at: number;
  readonly rows: number;
  readonly stride: number;
}

/** WebAssembly memory never shrinks, so one that has grown past this is dropped for the next operation. */
const KEPT_BYTES = 48 * 2 ** 20;

let module: WebAssembly.Module | undefined;
let kept: Machine<Kernels> | undefined;

/** The memory of one synchronous float64 operation. Making another ends it. */
export class Scratch {
  readonly kernels: Kernels;
  readonly #machine: Machine<Kernels>;
  #end = HEAP_START;

  constructor() {
    module ??= compile(float64);
    kept ??= new Machine(module);
    this.#machine = kept;
    this.kernels = kept.kernels;
  }

  /** Sets aside `bytes`, and returns their address. */
  take(bytes: number): number {
    const at = this.#end;
    this.#end += roundUp(bytes, 64);
    this.#machine.reserve(this.#end);
    if (this.#end > KEPT_BYTES) kept = undefined;
    return at;
  }

  floats(at: number, length: number): Float64Array {
    return new Float64Array(this.#machine.buffer, at, length);
  }

  words(at: number, length: number): Uint32Array {
    return new Uint32Array(this.#machine.buffer, at, length);
  }

  /** Room for a matrix. Long rows get a stride that is no multiple of 4 KiB, which would share cache sets. */
  room(rows: number, columns: number): Placed {
    let stride = roundUp(Math.max(columns, 1), 4) * 8;
    if (stride % 1024 === 0) stride += 32;
    const padded = roundUp(rows, 4);
    return { at: this.take(padded * stride), rows: padded, stride };
  }

  place(matrix: Matrix, room = this.room(matrix.rows, matrix.columns)): Placed {
    const { rows, columns, data } = matrix;
    const width = room.stride / 8;
    const target = this.floats(room.at, room.rows * width);
    target.fill(0);
    copyRows(data, columns, target, width, rows, columns);
    return { ...room, rows: roundUp(rows, 4) };
  }

  /** Copies the top left corner of a placed matrix out. */
  read({ at, stride }: Omit<Placed, 'rows'>, out: Matrix): Matrix {
    const width = stride / 8;
    copyRows(this.floats(at, out.rows * width), width, out.data, out.columns, out.rows, out.columns);
    return out;
  }

  copyOut(placed: Placed, rows: number, columns: number): Matrix {
    return this.read(placed, zeros(rows, columns));
  }
}

function copyRows(
  from: Float64Array,
  fromWidth: number,
  to: Float64Array,
  toWidth: number,
  rows: number,
  columns: number,
): void {
  if (fromWidth === toWidth) to.set(from.subarray(0, rows * toWidth));
  else if (columns > 48) {
    for (let i = 0; i < rows; i++) to.set(from.subarray(i * fromWidth, i * fromWidth + columns), i * toWidth);
  } else {
    // A view for each row costs more than a short loop.
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < columns; j++) to[i * toWidth + j] = from[i * fromWidth + j];
  }
}
