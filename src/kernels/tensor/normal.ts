// The normal distribution's tails, for z within ±LARGEST_Z. The stock `erf` makes Φ(−6) zero, and WebGPU's
// `log1p` and `expm1` are naive, so none of them is used.
import { EXCESS, MILLS, TAIL_SCALE } from '../approximations.js';
import { LARGEST_Z } from '../engine.js';
import type { Tensor, Tf } from './device.js';
import { average, fold, polynomial } from './operations.js';

const LOG_ROOT_TWO_PI = Math.log(2 * Math.PI) / 2;

export function standardize(gap: Tensor, deviation: Tensor): Tensor {
  return gap.div(deviation).clipByValue(-LARGEST_Z, LARGEST_Z);
}

/** log(φ(z) P(t)), where t = 1 / (1 + |z| / TAIL_SCALE). */
function logTail(tf: Tf, coefficients: readonly number[], z: Tensor): Tensor {
  return tf.tidy(() => {
    const t = tf.div(TAIL_SCALE, z.abs().add(TAIL_SCALE));
    return polynomial(tf, coefficients, t).log().sub(z.mul(z).mul(0.5).add(LOG_ROOT_TWO_PI));
  });
}

/** log Φ(−|z|) */
const logLesserCdf = (tf: Tf, z: Tensor) => logTail(tf, [0, ...MILLS], z);
/** log h(−|z|), where h(z) = φ(z) + z Φ(z). */
const logLesserExcess = (tf: Tf, z: Tensor) => logTail(tf, [0, 0, ...EXCESS], z);

export function cdf(tf: Tf, z: Tensor): Tensor {
  return tf.tidy(() => {
    const tail = logLesserCdf(tf, z).exp();
    return tf.where(z.greaterEqual(0), tf.sub(1, tail), tail);
  });
}

/** log Φ(z) and log Φ(−z). */
export function logCdfs(tf: Tf, z: Tensor): [Tensor, Tensor] {
  return tf.tidy(() => {
    const tail = logLesserCdf(tf, z);
    const body = tf.sub(1, tail.exp()).log();
    const above = z.greaterEqual(0);
    return [tf.where(above, body, tail), tf.where(above, tail, body)];
  });
}

export function excess(tf: Tf, z: Tensor): Tensor {
  return tf.tidy(() => logLesserExcess(tf, z).exp().add(z.maximum(0)));
}

export function logExcess(tf: Tf, z: Tensor): Tensor {
  return tf.tidy(() => {
    const tail = logLesserExcess(tf, z);
    return tf.where(z.greaterEqual(0), tail.exp().add(z.abs()).log(), tail);
  });
}

/** log avg exp over the first axis. */
export function logAverage(tf: Tf, logs: Tensor): Tensor {
  if (logs.shape[0] === 1) return logs.reshape(logs.shape.slice(1));
  return tf.tidy(() => {
    const top = fold(tf, logs, tf.maximum);
    return average(tf, logs.sub(top).exp()).log().add(top);
  });
}
