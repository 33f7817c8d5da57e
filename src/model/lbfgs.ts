import { dot } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';

/** A point with its function value and gradient. */
export interface Evaluated {
  readonly x: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
}

const MEMORY = 12;
const MOST_ITERATIONS = 60;
/** No coordinate moves further in one step. They are logarithms, so this is a factor of about 7. */
const LONGEST_STEP = 2;
/** Values are log-probabilities, of which a thousandth means nothing. */
const TOLERANCE = 1e-3;

/** Limited-memory BFGS with a backtracking line search. `evaluate` returns undefined outside its domain. */
export async function minimize<T extends Evaluated>(
  evaluate: (x: Float64Array) => T | undefined,
  start: Float64Array,
  breathe: Breathe,
): Promise<T | undefined> {
  let here = evaluate(start);
  const pairs: Pair[] = [];
  for (let iteration = 0, calm = 0; here && iteration < MOST_ITERATIONS && calm < 2; iteration++) {
    const { x, value, gradient } = here;
    const direction = descent(gradient, pairs);
    const slope = dot(direction, gradient);
    if (!(slope < -1e-9)) break;
    const longest = direction.reduce((most, step) => Math.max(most, Math.abs(step)), 0);
    let next: T | undefined;
    for (let length = Math.min(1, LONGEST_STEP / longest); !next && length * longest > 1e-6; length *= 0.4) {
      await breathe();
      const trial = evaluate(x.map((coordinate, k) => coordinate + length * direction[k]));
      if (trial && trial.value <= value + 1e-4 * length * slope) next = trial;
    }
    if (!next) break;
    const step = next.x.map((coordinate, k) => coordinate - x[k]);
    const change = next.gradient.map((component, k) => component - gradient[k]);
    const curvature = dot(step, change);
    if (curvature > 1e-10 && pairs.push({ step, change, curvature }) > MEMORY) pairs.shift();
    calm = value - next.value < TOLERANCE ? calm + 1 : 0;
    here = next;
  }
  return here;
}

interface Pair {
  readonly step: Float64Array;
  readonly change: Float64Array;
  readonly curvature: number;
}

/** −H⁻¹ gradient, by the two-loop recursion. */
function descent(gradient: Float64Array, pairs: readonly Pair[]): Float64Array {
  const direction = gradient.map((component) => -component);
  const add = (vector: Float64Array, by: number) => {
    for (let k = 0; k < direction.length; k++) direction[k] += by * vector[k];
  };
  const shares = pairs.toReversed().map(({ step, change, curvature }) => {
    const share = dot(step, direction) / curvature;
    add(change, -share);
    return share;
  });
  const last = pairs.at(-1);
  const size = last
    ? last.curvature / dot(last.change, last.change)
    : 1 / Math.max(1, Math.hypot(...gradient));
  add(direction, size - 1);
  for (const [i, { step, change, curvature }] of pairs.entries()) {
    add(step, shares[pairs.length - 1 - i] - dot(change, direction) / curvature);
  }
  return direction;
}
