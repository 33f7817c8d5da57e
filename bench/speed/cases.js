// The named cases. Each returns its `runs`, and `figures` that are held against their targets.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readTable } from '../../dist/index.js';
import { writeNormalFile } from './inputs.js';
import { kernelShares } from './kernels.js';
import { measure, median } from './measure.js';
import { numericRows, numpy, physbo } from './peers.js';

const MB = 1e6;
const ONCE = { warmUps: 0, repeats: 1 };
const FEW = { warmUps: 1, repeats: 3 };
const local = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A ratio of times. It is left out when a peer is missing. */
const ratio = (name, slow, fast, target) =>
  slow && fast ? [{ name, value: slow.seconds / fast.seconds, ...target }] : [];
const beyondInput = ({ peakBytes, inputBytes }) => (peakBytes - inputBytes) / MB;

function samePicks(a, b) {
  if (a.picks !== b.picks) throw new Error(`The batches differ: ${a.picks} against ${b.picks}.`);
}

function againstPhysbo(score, batch, atLeast, peers) {
  const ours = measure('reference', { score, batch });
  const theirs = peers
    ? physbo({ candidates: 100_000, score, batch, ...(batch === 1 && { prepared: true, repeats: 3 }) })
    : undefined;
  return {
    runs: { bayescreen: ours, PHYSBO: theirs },
    figures: ratio('times faster than PHYSBO', theirs, ours, { atLeast }),
  };
}

async function searchCase(job, atLeast, { data, peers }) {
  const path = join(data, job.file);
  if (!existsSync(path)) return { skipped: `needs ${job.file} in the folder given with --data` };
  const { file: _, ...rest } = job;
  const ours = measure('search', { ...rest, path }, { warmUps: 1, repeats: 9 });
  const table = await readTable(path);
  const x = numericRows(table.drop(...Object.keys(job.goals), ...(job.ignore ?? [])));
  const y = Object.entries(job.goals).map(([name, goal]) =>
    Array.from(table.numbers(name), (v) => (goal === 'minimize' ? -v : v)),
  );
  const theirs = peers ? physbo({ ...rest, x, y }) : undefined;
  return {
    runs: { bayescreen: ours, PHYSBO: theirs },
    figures: ratio('times faster than PHYSBO', theirs, ours, { atLeast }),
  };
}

/** Two runs of the reference job, the second of which may take at most so many times the first. */
function scaling(common, variants, atMost, repeats = FEW) {
  const runs = Object.fromEntries(
    Object.entries(variants).map(([name, own]) => [
      name,
      measure('reference', { ...common, ...own }, repeats),
    ]),
  );
  const [[smallName, small], [largeName, large]] = Object.entries(runs);
  return { runs, figures: ratio(`time of ${largeName} over ${smallName}`, large, small, { atMost }) };
}

function streamedCase(options) {
  const run = measure('streamed', { rows: 1e8, ...options }, ONCE);
  const figures = [
    { name: 'peak MB', value: run.peakBytes / MB, atMost: 2000 },
    { name: 'seconds from an abort to the end of the call', value: run.abortSeconds },
  ];
  return { runs: { '100 million': run }, figures };
}

export const CASES = {
  reference({ peers }) {
    const baseline = numpy(100_000);
    const { runs, figures } = againstPhysbo('EI', 10, 400, peers);
    figures.push(...ratio('times faster than NumPy', baseline, runs.bayescreen, { atLeast: 2 }));
    figures.push({ name: 'peak MB', value: runs.bayescreen.peakBytes / MB, atMost: 600 });
    return { runs: { ...runs, NumPy: baseline }, figures };
  },

  thompson: ({ peers }) => againstPhysbo('TS', 10, 200, peers),

  single: ({ peers }) => againstPhysbo('EI', 1, 3, peers),

  tutorial(context) {
    const protocol = {
      random: 20,
      steps: 8,
      batch: 10,
      score: 'EI',
      features: 100,
      kernel: 'rbf',
      refitEvery: 2,
    };
    return searchCase({ file: 's5-210.csv', goals: { gb_energy: 'minimize' }, ...protocol }, 50, context);
  },

  pareto(context) {
    const table = {
      file: 'experiments_yield_and_cost.csv',
      goals: { yield: 'maximize', cost: 'minimize' },
      ignore: ['new_index'],
    };
    return searchCase({ ...table, random: 10, steps: 10, batch: 5, score: 'EHVI' }, 30, context);
  },

  cold({ data }) {
    const path = join(data, 's5-210.csv');
    if (!existsSync(path)) return { skipped: 'needs s5-210.csv in the folder given with --data' };
    const args = [
      local('dist/cli/main.js'),
      'replay',
      path,
      '--minimize',
      'gb_energy',
      '--seed',
      '0',
      '--quiet',
    ];
    const times = Array.from({ length: 7 }, () => {
      const start = performance.now();
      execFileSync(process.execPath, args);
      return (performance.now() - start) / 1000;
    });
    return { runs: { 'bayescreen replay': { seconds: median(times) } }, figures: [] };
  },

  kernels() {
    const { peaks, kernels } = kernelShares();
    const shares = kernels.map(({ name, type, share }) => ({
      name: `${name}, % of the ${type} peak`,
      value: 100 * share,
    }));
    return { runs: {}, figures: [{ name: 'float32 peak, GFLOP/s', value: peaks.float32 }, ...shares] };
  },

  threads() {
    // A machine's speed drifts, so the two take turns, and each gives its middle process.
    const rounds = [0, 1, 2].map(() =>
      [1, 2].map((threads) => measure('reference', { rows: 1e6, threads }, FEW)),
    );
    const [one, two] = [0, 1].map(
      (i) => rounds.map((round) => round[i]).sort((a, b) => a.seconds - b.seconds)[1],
    );
    samePicks(one, two);
    return {
      runs: { '1 thread': one, '2 threads': two },
      figures: ratio('speed-up', one, two, { atLeast: 1.7 }),
    };
  },

  flat() {
    const result = scaling({ flat: 0.5 }, { dense: { prune: false }, bounds: {} }, 1.3);
    samePicks(result.runs.dense, result.runs.bounds);
    return result;
  },

  bounds() {
    const [dense, bounds] = [false, true].map((prune) => measure('reference', { prune }, FEW));
    samePicks(dense, bounds);
    return { runs: { dense, bounds }, figures: ratio('speed-up from the bounds', dense, bounds) };
  },

  candidates() {
    const result = scaling({}, { '1 million': { rows: 1e6 }, '10 million': { rows: 1e7 } }, 12);
    result.figures.push({
      name: 'MB beyond the input',
      value: beyondInput(result.runs['10 million']),
      atMost: 1000,
    });
    return result;
  },

  memory() {
    const limit = 64 * 2 ** 20;
    const idle = measure('reference', { rows: 1000, observed: 10 }, ONCE);
    const run = measure('reference', { rows: 1e7, memoryLimit: limit }, ONCE);
    const name = 'MB beyond the input and a search of 1,000 candidates';
    return {
      runs: { '64 MiB limit': run },
      figures: [{ name, value: beyondInput(run) - beyondInput(idle), atMost: limit / MB }],
    };
  },

  async cluster() {
    if (spawnSync('redis-server', ['--version']).status !== 0) return { skipped: 'needs redis-server' };
    const { one, two } = await (await import('./cluster.js')).clusterCase({ candidates: 1e7 });
    const figures = [
      ...ratio('speed-up', one, two, { atLeast: 1.6 }),
      { name: 'MB through Redis, one worker', value: one.bytes / MB },
      { name: 'MB through Redis, two workers', value: two.bytes / MB },
      { name: 'seconds outside the workers', value: one.fixedSeconds },
    ];
    return { runs: { '1 worker': one, '2 workers': two }, figures };
  },

  observations: () =>
    scaling(
      { rows: 1e6, batch: 100, learned: true },
      { '1,000': { observed: 1000 }, '10,000': { observed: 10_000 } },
      10,
      ONCE,
    ),

  batch: () => scaling({}, { 50: { batch: 50 }, 500: { batch: 500 } }, 12),

  objectives() {
    const result = scaling({ rows: 1e6 }, { one: {}, two: { objectives: 2 } }, 5);
    result.figures.push({ name: 'MB beyond the input', value: beyondInput(result.runs.two) });
    return result;
  },

  width() {
    const runs = { Tanimoto: measure('bits', { kernel: 'tanimoto' }, FEW), Matérn: measure('bits', {}, FEW) };
    return { runs, figures: [{ name: 'MB beyond the input', value: beyondInput(runs.Tanimoto) }] };
  },

  grid: () => streamedCase({}),

  file() {
    const folder = mkdtempSync(join(tmpdir(), 'bayescreen-bench-'));
    try {
      const path = join(folder, 'candidates.npy');
      writeNormalFile(path, 1e8);
      return streamedCase({ path });
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
};
