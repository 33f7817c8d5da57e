import { BayescreenError } from '../errors.js';

/** The modules' own static data lies below this address. */
export const HEAP_START = 16384;

const PAGE = 65536;
/** Addresses stay below 2³¹, so that they are the same number signed and unsigned. */
const MOST_BYTES = 2 ** 31;

export function compile(base64: string): WebAssembly.Module {
  return new WebAssembly.Module(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
}

/** A WebAssembly instance with a memory of its own. */
export class Machine<Kernels> {
  readonly kernels: Kernels;
  readonly #memory = new WebAssembly.Memory({ initial: 1 });

  constructor(module: WebAssembly.Module) {
    this.kernels = new WebAssembly.Instance(module, { env: { memory: this.#memory } }).exports as Kernels;
  }

  /** Views of it are detached when the memory grows. */
  get buffer(): ArrayBuffer {
    return this.#memory.buffer;
  }

  /** Grows the memory to at least `bytes`. */
  reserve(bytes: number): void {
    if (bytes > MOST_BYTES) {
      throw new BayescreenError('LIMIT_EXCEEDED', 'The model needs more than 2 GB. Use fewer features.');
    }
    const missing = bytes - this.buffer.byteLength;
    if (missing > 0) this.#memory.grow(Math.ceil(missing / PAGE));
  }
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}
