// Runs the Python peers, each with one thread and with all of them, and keeps the better time.
import { execFileSync, spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';

const python = process.env.PYTHON ?? 'python3';
const script = (name) => fileURLToPath(new URL(`../peers/${name}`, import.meta.url));

function best(modules, args, input) {
  if (spawnSync(python, ['-c', `import ${modules}`]).status !== 0) return undefined;
  // These two pin OpenBLAS to old kernels.
  const { OPENBLAS_CORETYPE: _type, OPENBLAS_L2_SIZE: _size, ...env } = process.env;
  const runs = [...new Set([1, availableParallelism()])].map((threads) => {
    const limits = Object.fromEntries(
      ['OPENBLAS', 'OMP', 'MKL'].map((name) => [`${name}_NUM_THREADS`, threads]),
    );
    return {
      threads,
      ...JSON.parse(
        execFileSync(python, ['-B', ...args], { input, env: { ...env, ...limits }, stdio: 'pipe' }),
      ),
    };
  });
  return runs.reduce((a, b) => (b.seconds < a.seconds ? b : a));
}

/** Undefined when Python cannot import what the peer needs. */
export const numpy = (candidates) => best('numpy, scipy', [script('numpy_baseline.py'), String(candidates)]);

export const physbo = (job) => best('physbo', [script('physbo_speed.py')], JSON.stringify(job));

/** A table's columns as PHYSBO takes them: numbers as they are, and categories one-hot. */
export function numericRows(table) {
  const cells = (column, id) =>
    column.kind === 'category'
      ? column.levels.map((_, code) => Number(column.codes[id] === code))
      : column.values[id];
  return Array.from({ length: table.rows }, (_, id) => table.columns.flatMap((column) => cells(column, id)));
}
