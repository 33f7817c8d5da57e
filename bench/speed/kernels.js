// The main kernels on one core, as a share of what WebAssembly SIMD can do here at all.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { float32Relaxed } from '../../dist/kernels/binaries.js';
import { cholesky, gram, products } from '../../dist/kernels/float64/algebra.js';
import { kernelModule } from '../../dist/kernels/simd/module.js';
import { planJob } from '../../dist/kernels/simd/plan.js';
import { compile, Machine } from '../../dist/kernels/wasm.js';
import { randomFeatures } from '../../dist/model/kernel.js';
import { Random } from '../../dist/model/random.js';
import { COLUMNS } from './inputs.js';

const [FEATURES, ROWS] = [496, 200];
const random = new Random('kernels');
const matrix = (rows, columns) => ({ rows, columns, data: random.normals(rows * columns, 0.2) });

/**
 * Each `[flops, call]`'s best rate over many short runs, in billions of operations a second. They take turns,
 * because a machine's speed drifts.
 */
function bestRates(tasks) {
  const best = tasks.map(() => 0);
  for (let round = 0; round < 40; round++) {
    for (const [i, [flops, call]] of tasks.entries()) {
      const start = performance.now();
      let calls = 0;
      for (; performance.now() - start < 30; calls++) call();
      best[i] = Math.max(best[i], (calls * flops) / (performance.now() - start) / 1e6);
    }
  }
  return best;
}

/** The compiler keeps a core busy optimising itself long after it is done, so it gets a process of its own. */
function compilePeak(features) {
  const compiler = JSON.stringify(new URL('../../scripts/wasm.js', import.meta.url));
  const args = JSON.stringify([fileURLToPath(new URL('.', import.meta.url)), { entry: 'peak.ts', features }]);
  const script = `console.log(await (await import(${compiler})).compile(...${args})); process.exit();`;
  return compile(execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' }));
}

/** The loop without fused multiply-add, and with it where the runtime has that. */
function peakTasks() {
  const task = (features, flops) => {
    const { spin } = new Machine(compilePeak(features)).kernels;
    return [1e5 * flops, () => spin(1e5, 1)];
  };
  const plain = task('simd', 64);
  return [
    plain,
    WebAssembly.validate(Buffer.from(float32Relaxed, 'base64')) ? task('simd,relaxed-simd', 128) : plain,
  ];
}

function prepared(block) {
  const objectives = [
    { features: [block], weights: matrix(ROWS, FEATURES), offsets: new Float64Array(ROWS) },
  ];
  const plan = planJob(
    { kind: 'thompson', objectives, floors: [], keep: 1 },
    { layout: 'dense', width: COLUMNS },
  );
  const machine = new Machine(kernelModule());
  machine.reserve(plan.image.end);
  for (const { at, from, to } of plan.image.parts)
    new Uint8Array(machine.buffer).set(plan.image.bytes.subarray(from, to), at);
  new Float32Array(machine.buffer, plan.input).set(matrix(plan.tile, COLUMNS).data);
  const { input, tile, scratch } = plan;
  const [
    {
      blocks: [{ shape, extra, table }],
      phi,
      stride,
      records,
      panels,
      head,
      headStride,
    },
  ] = plan.heads;
  return {
    values: tile * FEATURES,
    features: () =>
      machine.kernels.denseFeatures(
        shape,
        input,
        tile,
        COLUMNS,
        extra,
        scratch,
        table,
        FEATURES / 8,
        phi,
        stride,
      ),
    multiply: () => machine.kernels.multiply(phi, tile, stride, records, panels, head, headStride),
  };
}

export function kernelShares() {
  const scales = new Float64Array(COLUMNS).fill(1);
  const cosine = prepared(randomFeatures({ kernel: 'rbf', scales, variance: 1 }, FEATURES, random).block);
  const matern = prepared({ kind: 'radial', shape: 'matern52', centres: matrix(FEATURES, COLUMNS), scales });
  const [square, covariance] = [matrix(1000, 1000), gram(matrix(1000, 1000))];
  // Two cosines are 23 operations after the angle that they share, and a Matérn value 23 after its squared distance.
  const kernels = [
    ['cosine features', 'float32', cosine.values * (COLUMNS + 11.5), cosine.features],
    ['Matérn covariances', 'float32', matern.values * (3 * COLUMNS + 23), matern.features],
    ['φ times 200 rows', 'float32', cosine.values * 2 * ROWS, cosine.multiply],
    ['matrix product, 1000³', 'float64', 2e9, () => products(square, square)],
    ['Cholesky factor, 1000²', 'float64', 1e9 / 3, () => cholesky(covariance, 1)],
  ];
  const [plain, fused, ...rates] = bestRates([...peakTasks(), ...kernels.map((kernel) => kernel.slice(2))]);
  const peaks = { float32: Math.max(plain, fused), float64: plain / 2 };
  return {
    peaks,
    kernels: kernels.map(([name, type], i) => ({ name, type, share: rates[i] / peaks[type] })),
  };
}
