// One batch on a large grid, scored by one worker process of one thread, and then by two.
// node bench/speed/cluster.js [candidates]
import { fileURLToPath } from 'node:url';
import { clusterBackend } from '../../dist/cluster/index.js';
import { grid, Policy } from '../../dist/index.js';
import { launch, startRedis } from '../../test/support/redis.js';

const [COLUMNS, OBSERVATIONS, BATCH] = [7, 100, 10];
/** Enough to have the workers' code compiled, and few enough for a pass to be mostly its fixed costs. */
const SMALL = 10_000;
const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** A grid of about this many candidates, and of exactly ten million for that. */
function gridOf(candidates) {
  let left = candidates;
  const columns = Array.from({ length: COLUMNS }, (_, j) => {
    const count = Math.max(2, Math.round(left ** (1 / (COLUMNS - j))));
    left /= count;
    return [`x${j}`, Array.from({ length: count }, (_, i) => i / (count - 1))];
  });
  return grid(Object.fromEntries(columns));
}

function outcome(row) {
  const x = Object.values(row);
  return x.reduce((sum, value, j) => sum + Math.sin(3 * value + j) * (1 + x[(j + 1) % COLUMNS]), 0);
}

/** Times `ask`, with the model's fit, and counts what Redis receives and sends meanwhile. */
async function oneBatch(redis, space) {
  const policy = await Policy.create(space, {
    seed: 0,
    threads: 1,
    backend: clusterBackend({ redis: redis.url }),
  });
  try {
    const simulator = (ids) => ids.map((id) => outcome(space.row(id)));
    await policy.randomSearch({ batchSize: OBSERVATIONS, simulator });
    let passes = 0;
    const onProgress = ({ phase, done, total }) => {
      if (phase === 'screen' && done === total) passes++;
    };
    const [before, started] = [await redis.traffic(), performance.now()];
    const ids = await policy.ask({ batchSize: BATCH, score: 'EI', onProgress });
    const seconds = (performance.now() - started) / 1e3;
    const after = await redis.traffic();
    return { ids, seconds, passes, bytes: after.received - before.received + after.sent - before.sent };
  } finally {
    await policy.dispose();
  }
}

/**
 * `one` and `two` hold a batch's `seconds`, its `passes`, its `bytes` through Redis in both directions, and the
 * `fixedSeconds` of the same batch on a small grid. `ratio` is the speed of two workers over that of one.
 */
export async function clusterCase({ candidates = 1e7 } = {}) {
  const space = gridOf(candidates);
  const redis = await startRedis();
  const workers = [];
  const withAnotherWorker = async () => {
    const flags = ['--redis', redis.url, '--backend', 'simd', '--threads', '1'];
    workers.push(launch(process.execPath, [CLI, 'worker', ...flags]));
    await workers.at(-1).says(/Serving/);
    await oneBatch(redis, gridOf(SMALL));
    const small = await oneBatch(redis, gridOf(SMALL));
    return { ...(await oneBatch(redis, space)), fixedSeconds: small.seconds };
  };
  try {
    const { ids: alone, ...one } = await withAnotherWorker();
    const { ids: shared, ...two } = await withAnotherWorker();
    if (`${alone}` !== `${shared}`) throw new Error(`One worker chose ${alone}, and two chose ${shared}.`);
    const ratio = one.seconds / two.seconds;
    return { candidates: space.rows, observations: OBSERVATIONS, batch: BATCH, one, two, ratio };
  } finally {
    await Promise.all(workers.map((worker) => worker.kill('SIGTERM')));
    await redis.close();
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const result = await clusterCase({ candidates: Number(process.argv[2] ?? 1e7) });
  process.stdout.write(`${JSON.stringify(result, null, 2)}\n`);
}
