// PHYSBO as a peer. A run takes up to a minute, so each is kept, under a digest of its job, driver and version.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { rowsOf } from '../../dist/kernels/matrix.js';
import { openPool } from '../../dist/table/candidates.js';
import { measurements, signOf } from './problems.js';

const DRIVER = fileURLToPath(new URL('../peers/physbo_quality.py', import.meta.url));
const PYTHON = process.env.PYTHON ?? 'python3';

/** Undefined when Python cannot import PHYSBO. */
export function physboVersion() {
  const { status, stdout } = spawnSync(PYTHON, ['-c', 'import physbo; print(physbo.__version__)']);
  return status === 0 ? String(stdout).trim() : undefined;
}

/** The ids that PHYSBO evaluates, in order. Categories are one-hot. */
export async function physboSearch(problem, seed, { version, cache }) {
  const pool = await openPool(problem.candidates, { bits: 'never' });
  const input = JSON.stringify({
    x: rowsOf(pool.gather([...problem.truths[0].keys()])).map((row) => [...row]),
    y: measurements(problem, seed).map((values, o) =>
      Array.from(values, (y) => signOf(problem.goals[o]) * y),
    ),
    seed,
    score: problem.score,
    ...problem.protocol,
  });
  const digest = createHash('sha256')
    .update(version)
    .update(readFileSync(DRIVER))
    .update(input)
    .digest('hex');
  const file = join(cache, `${digest.slice(0, 24)}.json`);
  if (!existsSync(file)) {
    mkdirSync(cache, { recursive: true });
    writeFileSync(file, execFileSync(PYTHON, [DRIVER], { input, stdio: 'pipe' }));
  }
  return JSON.parse(readFileSync(file, 'utf8'));
}
