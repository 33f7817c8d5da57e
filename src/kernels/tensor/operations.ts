// Small tools for the tensor engine. Throughout it, candidates lie along a tensor's last axis.
import type { Tensor, Tf } from './device.js';

export function powerAbove(count: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(1, count)));
}

export function powerBelow(count: number): number {
  return 2 ** Math.floor(Math.log2(Math.max(1, count)));
}

/**
 * Rounds a length up to one of four sizes an octave. The WebGPU backend pools buffers by exact size and never
 * frees them, so lengths that grow over a campaign must come from a short list.
 */
export function bucket(length: number): number {
  const step = Math.max(8, powerBelow(length) / 4);
  return Math.ceil(length / step) * step;
}

/** A matrix on the device, from a function of row and column. */
export function tabulate(
  tf: Tf,
  rows: number,
  columns: number,
  at: (i: number, j: number) => number,
): Tensor {
  const values = new Float32Array(rows * columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) values[i * columns + j] = at(i, j);
  return tf.tensor(values, [rows, columns]);
}

/** Applies `step` `count` times, starting from `first`, and frees each value, `first` too, once it is replaced. */
export function iterate(
  tf: Tf,
  first: Tensor,
  count: number,
  step: (value: Tensor, i: number) => Tensor,
): Tensor {
  let value = first;
  for (let i = 0; i < count; i++) {
    const before = value;
    value = tf.tidy(() => step(before, i));
    before.dispose();
  }
  return value;
}

/** Coefficients are lowest power first. */
export function polynomial(tf: Tf, coefficients: readonly number[], t: Tensor): Tensor {
  const degree = coefficients.length - 1;
  return iterate(tf, tf.scalar(coefficients[degree]), degree, (sum, i) =>
    t.mul(sum).add(coefficients[degree - 1 - i]),
  );
}

/**
 * Combines the entries of the first axis, which is dropped, half against half. The stock reductions would
 * transpose, and then spend a whole workgroup on each of these short sums.
 */
export function fold(tf: Tf, tensor: Tensor, combine: (a: Tensor, b: Tensor) => Tensor): Tensor {
  return tf.tidy(() => {
    let rest = tensor;
    for (let rows = rest.shape[0]; rows > 1; rows = rest.shape[0]) {
      const half = rows >> 1;
      const paired = combine(rest.slice(0, half), rest.slice(half, half));
      rest = rows % 2 ? tf.concat([paired, rest.slice(rows - 1, 1)]) : paired;
    }
    return rest.reshape(tensor.shape.slice(1));
  });
}

export function average(tf: Tf, tensor: Tensor): Tensor {
  return fold(tf, tensor, tf.add).mul(1 / tensor.shape[0]);
}
