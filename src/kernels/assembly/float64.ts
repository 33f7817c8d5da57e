// The module behind the host's float64 arithmetic. It never uses relaxed SIMD, so that its results are the
// same on every machine.
export { cholesky, pairs, solveRows } from './algebra';
export { applyCosine, applyRadial, overlaps } from './elementwise';
