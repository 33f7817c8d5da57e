/**
 * The standard normal distribution in float64, accurate far into the tails. Everything comes from the Mills
 * ratio M(a) = Φ(−a) / φ(a) and its slope: h(−a) = φ(a) (1 − a M(a)) = −φ(a) M′(a), where h(z) = φ(z) + z Φ(z).
 */
const DENSITY_AT_ZERO = 1 / Math.sqrt(2 * Math.PI);

/** Below this M is a Taylor series about the nearest node; above it the continued fraction is quick. */
const LAST_NODE = 12;
const NODES_PER_UNIT = 16;
const TERMS = 10;

/** 1 / M(a) − a, by Laplace's continued fraction. */
function remainder(a: number): number {
  let tail = 0;
  for (let k = 14; k > 1; k--) tail = k / (a + tail);
  return 1 / (a + tail);
}

/** M′ = a M − 1 gives each node's series, and stepping toward zero damps rounding errors. */
const SERIES = (() => {
  const series = new Float64Array((LAST_NODE * NODES_PER_UNIT + 1) * TERMS);
  let value = 1 / (LAST_NODE + remainder(LAST_NODE));
  for (let node = LAST_NODE * NODES_PER_UNIT; node >= 0; node--) {
    const a = node / NODES_PER_UNIT;
    const terms = [value, a * value - 1];
    for (let k = 1; k < 2 * TERMS; k++) terms.push((a * terms[k] + terms[k - 1]) / (k + 1));
    series.set(terms.slice(0, TERMS), node * TERMS);
    value = terms.reduceRight((sum, term) => term - sum / NODES_PER_UNIT, 0);
  }
  return series;
})();

function mills(a: number): number {
  if (!(a < LAST_NODE)) return 1 / (a + remainder(a));
  const node = (a * NODES_PER_UNIT + 0.5) | 0;
  const step = a - node / NODES_PER_UNIT;
  let sum = 0;
  for (let k = TERMS - 1; k >= 0; k--) sum = sum * step + SERIES[node * TERMS + k];
  return sum;
}

/** 1 − a M(a), which loses at most two digits below the last node, and none above it. */
function millsSlope(a: number): number {
  if (a < LAST_NODE) return 1 - a * mills(a);
  const tail = remainder(a);
  return tail / (a + tail);
}

function shiftedDensity(a: number, shift: number): number {
  return DENSITY_AT_ZERO * Math.exp(0.5 * (shift - a) * (shift + a));
}

/** Φ(z) exp(shift² / 2). A shift lets terms that would underflow be summed; with one, z ≤ −shift. */
export function cdf(z: number, shift = 0): number {
  const a = Math.abs(z);
  const tail = shiftedDensity(a, shift) * mills(a);
  return z > 0 ? 1 - tail : tail;
}

/** h(z) exp(shift² / 2): the expected excess of a standard normal over −z. */
export function excess(z: number, shift = 0): number {
  const a = Math.abs(z);
  return shiftedDensity(a, shift) * millsSlope(a) + Math.max(z, 0);
}

export function logCdf(z: number): number {
  return z > 0 ? Math.log1p(-cdf(-z)) : Math.log(cdf(z, -z)) - 0.5 * z * z;
}

export function logExcess(z: number): number {
  return z > 0 ? Math.log(excess(z)) : Math.log(excess(z, -z)) - 0.5 * z * z;
}

/** Φ⁻¹(p) for 0 < p < 1, by Newton's method on log Φ, which is concave and so cannot overshoot twice. */
export function quantile(p: number): number {
  if (p >= 0.5) return p === 0.5 ? 0 : -quantile(1 - p);
  const target = Math.log(p);
  let z = -Math.sqrt(-2 * target);
  for (let step = Infinity; Math.abs(step) > 1e-9; z += step)
    step = (target - logCdf(z)) * mills(Math.abs(z));
  return z;
}
