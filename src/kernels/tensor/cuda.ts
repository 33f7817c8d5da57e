import { createRequire } from 'node:module';
import { BayescreenError, messageOf } from '../../errors.js';
import { sparingHost, type TensorDevice, type Tf } from './device.js';

const PACKAGE = '@tensorflow/tfjs-node-gpu';
/** The package's backend has this name whether or not it found a GPU, and so has that of tfjs-node. */
const BACKEND = 'tensorflow';
const NEEDS = 'an NVIDIA GPU, CUDA 11.2 and cuDNN 8.1';

const require = createRequire(import.meta.url);

function unavailable(problem: string, cause?: unknown): BayescreenError {
  return new BayescreenError('BACKEND_UNAVAILABLE', `${problem}, or use the backend 'webgpu' or 'simd'.`, {
    cause,
  });
}

/** Whether the package is there. It loads nothing. */
export function hasCudaPackage(): boolean {
  try {
    require.resolve(PACKAGE);
    return true;
  } catch {
    return false;
  }
}

function load(tf: Tf): void {
  // Native code reads these as late as the first product, so they stay set. TF32 keeps 10 bits of each factor.
  process.env.NVIDIA_TF32_OVERRIDE ??= '0';
  process.env.TF_FORCE_GPU_ALLOW_GROWTH ??= 'true';
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '3';
  try {
    // The package makes its backend current. With `require`, no other code runs before that is undone.
    sparingHost(tf, () => require(PACKAGE));
    // It also outranks every other, which would decide for a host program that has not chosen yet.
    tf.engine().registryFactory[BACKEND].priority = -1;
  } catch (cause) {
    const why = messageOf(cause).split('\n')[0].trim();
    throw unavailable(`${PACKAGE} did not load (${why}). Run "npm rebuild ${PACKAGE}"`, cause);
  }
}

/** TensorFlow on an NVIDIA GPU. Throws `BACKEND_UNAVAILABLE`, with the remedy, when there is none. */
export async function openCudaDevice(): Promise<TensorDevice> {
  if (!hasCudaPackage()) {
    throw unavailable(`The backend 'cuda' needs ${NEEDS}, and a package. Run "npm install ${PACKAGE}"`);
  }
  const tf = await import('@tensorflow/tfjs');
  // The package calls these two in its kernels. Node 22 prints a warning for each, and Node 23 drops the first.
  Object.assign(require('node:util'), {
    isNullOrUndefined: (value: unknown) => value === null || value === undefined,
    isArray: Array.isArray,
  });
  if (!tf.findBackendFactory(BACKEND)) load(tf);
  const backend = tf.findBackend(BACKEND);
  if (backend && Reflect.get(backend, 'isGPUPackage') === false) {
    throw unavailable(
      `This program has loaded @tensorflow/tfjs-node, which has no GPU support. Load ${PACKAGE} in its place`,
    );
  }
  if (!backend || !Reflect.get(backend, 'isUsingGpuDevice')) {
    throw unavailable(`${PACKAGE} found no GPU. It needs ${NEEDS}: put their libraries on the library path`);
  }
  return { tf, backend, kernels: BACKEND };
}
