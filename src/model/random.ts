import seedrandom from 'seedrandom';

/** A seeded stream of random numbers. Streams with different paths are independent. */
export class Random {
  readonly #path: string;
  readonly #next: seedrandom.PRNG;
  #spare: number | undefined;

  constructor(...path: readonly (string | number)[]) {
    this.#path = path.join('/');
    this.#next = seedrandom.alea(this.#path);
  }

  /** A stream that does not depend on how much of this one has been used. */
  branch(...path: readonly (string | number)[]): Random {
    return new Random(this.#path, ...path);
  }

  /** In [0, 1). */
  uniform(): number {
    return this.#next.double();
  }

  /** From 0 up to `end`. */
  integer(end: number): number {
    return Math.floor(this.uniform() * end);
  }

  /** Marsaglia's polar method. */
  normal(): number {
    const spare = this.#spare;
    this.#spare = undefined;
    if (spare !== undefined) return spare;
    for (;;) {
      const u = 2 * this.#next() - 1;
      const v = 2 * this.#next() - 1;
      const square = u * u + v * v;
      if (square >= 1 || square === 0) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      this.#spare = v * factor;
      return u * factor;
    }
  }

  normals(count: number, sd = 1): Float64Array {
    const out = new Float64Array(count);
    for (let i = 0; i < count; i++) out[i] = sd * this.normal();
    return out;
  }

  /** `count` distinct whole numbers below `end`, in random order, in memory that grows with `count` alone. */
  sample(end: number, count: number): number[] {
    const moved = new Map<number, number>();
    return Array.from({ length: count }, (_, i) => {
      const j = i + this.integer(end - i);
      const chosen = moved.get(j) ?? j;
      moved.set(j, moved.get(i) ?? i);
      return chosen;
    });
  }
}

/** A seed for a search that was given none. */
export function freshSeed(): number {
  return seedrandom().int32() >>> 0;
}
