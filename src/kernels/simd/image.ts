import { HEAP_START, roundUp } from '../wasm.js';

/** Lays out a job in WebAssembly memory: the values that every thread copies in, and room to work. */
export class Image {
  readonly #parts: { at: number; values: ArrayBufferView }[] = [];
  #end = HEAP_START;

  /** Sets aside `bytes` of undefined content, and returns their address. */
  reserve(bytes: number): number {
    const at = this.#end;
    this.#end += roundUp(bytes, 64);
    return at;
  }

  add(values: ArrayBufferView): number {
    const at = this.reserve(values.byteLength);
    this.#parts.push({ at, values });
    return at;
  }

  addFloats(values: ArrayLike<number>): number {
    return this.add(new Float32Array(values));
  }

  /** The values end to end in shared memory, where each part goes, and the size of the whole layout. */
  finish(): PackedImage {
    const bytes = new Uint8Array(
      new SharedArrayBuffer(this.#parts.reduce((n, p) => n + p.values.byteLength, 0)),
    );
    let from = 0;
    const parts = this.#parts.map(({ at, values }) => {
      bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), from);
      from += values.byteLength;
      return { at, from: from - values.byteLength, to: from };
    });
    return { bytes, parts, end: this.#end };
  }
}

export interface PackedImage {
  readonly bytes: Uint8Array;
  readonly parts: readonly { readonly at: number; readonly from: number; readonly to: number }[];
  readonly end: number;
}

/** A record of 32-bit fields: integers, then floats. */
export function record(integers: readonly number[], floats: readonly number[] = []): Int32Array {
  const fields = new Int32Array(integers.length + floats.length);
  fields.set(integers);
  new Float32Array(fields.buffer).set(floats, integers.length);
  return fields;
}
