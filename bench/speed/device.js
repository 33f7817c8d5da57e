// The reference job on a GPU: its time there and, on WebGPU, the counts that are the same on every device.
//
//     node bench/speed/device.js [--backend webgpu] [--candidates 100000]
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import seedrandom from 'seedrandom';
import { Policy } from '../../dist/index.js';
import { listBackends } from '../../dist/kernels/backends.js';
import { openWebGpuDevice } from '../../dist/kernels/tensor/device.js';
import { TensorEngine } from '../../dist/kernels/tensor/engine.js';
import { findAdapter } from '../../dist/kernels/webgpu/device.js';
import { FusedEngine, openFusedEngine } from '../../dist/kernels/webgpu/engine.js';
import { openPool } from '../../dist/table/candidates.js';
import { countDeviceWork } from './device-counts.js';

const COLUMNS = 16;
const OBSERVED = 200;
const MEMORY_LIMIT = 2 ** 30;
const MOST_BYTES_READ = 1e6;

const ENGINES = {
  fused: (source) => openFusedEngine(source, { memoryLimit: MEMORY_LIMIT }),
  stock: async (source) =>
    new TensorEngine('stock', await openWebGpuDevice(), source, { memoryLimit: MEMORY_LIMIT }),
};

function referenceData(rows) {
  const random = seedrandom('reference');
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const data = Float32Array.from({ length: rows * COLUMNS }, normal);
  const raw = Array.from({ length: OBSERVED }, (_, id) => {
    const x = data.subarray(id * COLUMNS, (id + 1) * COLUMNS);
    return Math.sin(x[0]) + Math.cos(x[1] * x[2]) - 0.1 * Math.hypot(...x) ** 2;
  });
  const mean = raw.reduce((sum, value) => sum + value) / OBSERVED;
  const deviation = Math.hypot(...raw.map((value) => value - mean)) / Math.sqrt(OBSERVED);
  return { table: { data, shape: [rows, COLUMNS] }, values: raw.map((value) => (value - mean) / deviation) };
}

async function timed(call) {
  const start = performance.now();
  await call();
  return (performance.now() - start) / 1000;
}

/** Asks for two batches. Gives the seconds of each, and the jobs that the fused engine got for it. */
async function askTwice(backend, { table, values }) {
  const { screen } = FusedEngine.prototype;
  let jobs;
  FusedEngine.prototype.screen = function (job, control) {
    // The check of a known answer excludes nothing.
    if (job.excluded.length >= OBSERVED) jobs.push(job);
    return screen.call(this, job, control);
  };
  let policy;
  const batches = [];
  try {
    for (let i = 0; i < 2; i++) {
      jobs = [];
      const seconds = await timed(async () => {
        if (!policy) {
          const hyperparameters = { lengthscales: 4, variance: 1, noise: 0.01, mean: 0 };
          const model = { features: 500, kernel: 'rbf', hyperparameters };
          policy = await Policy.create(table, { backend, seed: 0, memoryLimit: MEMORY_LIMIT, ...model });
          policy.tell([...values.keys()], values);
        }
        policy.release(await policy.ask({ batchSize: 10, score: 'EI' }));
      });
      batches.push({ seconds, jobs });
    }
    return batches;
  } finally {
    FusedEngine.prototype.screen = screen;
    await policy?.dispose();
  }
}

/** Gives an engine the jobs of each batch in turn, and counts the work of each. */
async function replay(open, pool, batches) {
  let rowsRead = 0;
  const read = (start, count, out) => {
    rowsRead += count;
    pool.read(start, count, out);
  };
  const results = [];
  await countDeviceWork(async (counts) => {
    const engine = await open({ rows: pool.rows, layout: pool.layout, width: pool.width, read });
    try {
      for (const { jobs } of batches) {
        Object.assign(counts, { dispatches: 0, bytesUploaded: 0, bytesRead: 0, peakBytes: counts.bytes });
        rowsRead = 0;
        const engineSeconds = await timed(async () => {
          for (const job of jobs) await engine.screen(job);
        });
        const { dispatches, bytesUploaded, bytesRead, peakBytes } = counts;
        const candidateBytesUploaded = 4 * pool.width * rowsRead;
        results.push({
          engineSeconds,
          dispatches,
          bytesUploaded,
          bytesRead,
          peakBytes,
          candidateBytesUploaded,
        });
      }
    } finally {
      await engine.dispose();
    }
  });
  const [first, next] = results;
  return { first, next };
}

/**
 * `seconds.first` runs from raw candidates to a batch, with the device's start and its shaders, and
 * `seconds.next` is the batch after. On WebGPU, `fused` and `stock` each count those two batches, and `checks`
 * says whether the fused engine kept its promises.
 */
export async function deviceReport({ backend = 'webgpu', candidates = 100_000 } = {}) {
  const data = referenceData(candidates);
  const batches = await askTwice(backend, data);
  const report = { backend, candidates, seconds: { first: batches[0].seconds, next: batches[1].seconds } };
  if (backend !== 'webgpu') {
    const { device } = (await listBackends()).find(({ name }) => name === backend);
    return { device, software: backend !== 'cuda', ...report };
  }

  const { name: device, software } = (await findAdapter()).adapter;
  const pool = await openPool(data.table, { bits: 'never' });
  const fused = await replay(ENGINES.fused, pool, batches);
  const stock = await replay(ENGINES.stock, pool, batches);
  const { first, next } = fused;
  const checks = {
    underOneMegabyteRead: [first, next].every(
      ({ bytesRead }) => bytesRead > 0 && bytesRead < MOST_BYTES_READ,
    ),
    candidatesUploadedOnce:
      first.candidateBytesUploaded + next.candidateBytesUploaded === data.table.data.byteLength,
  };
  return {
    device,
    software,
    ...report,
    passes: batches.map(({ jobs }) => jobs.length),
    fused,
    stock,
    checks,
  };
}

if (process.argv[1] && import.meta.url === pathToFileURL(process.argv[1]).href) {
  const { values } = parseArgs({
    options: {
      backend: { type: 'string', default: 'webgpu' },
      candidates: { type: 'string', default: '100000' },
    },
  });
  const report = await deviceReport({ backend: values.backend, candidates: Number(values.candidates) });
  console.log(JSON.stringify(report, null, 2));
  if (Object.values(report.checks ?? {}).includes(false)) process.exitCode = 1;
}
