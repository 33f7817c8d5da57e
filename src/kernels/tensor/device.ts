import type * as tfjs from '@tensorflow/tfjs';
import { BayescreenError, messageOf } from '../../errors.js';

export type Tf = typeof tfjs;
export type Tensor = tfjs.Tensor;

/** A TensorFlow.js backend that is used without ever being left current. */
export interface TensorDevice {
  readonly tf: Tf;
  readonly backend: tfjs.KernelBackend;
  /** The name under which the backend's kernels are registered. */
  readonly kernels: string;
  /** Why results are void, for a backend that does not throw when it fails. */
  failure?(): string | undefined;
  release?(): void;
}

/**
 * Runs `call`, then puts the host program's backend back. `setBackend` cannot do that: it has no way to return
 * to "not chosen yet" or "still starting", so the engine's own fields are saved.
 */
export function sparingHost<T>(tf: Tf, call: () => T): T {
  const engine = tf.engine();
  const fields = ['backendName', 'backendInstance', 'pendingBackendInit', 'profiler'];
  const saved = Object.fromEntries(fields.map((field) => [field, Reflect.get(engine, field)]));
  try {
    return call();
  } finally {
    Object.assign(engine, saved);
  }
}

/**
 * Runs synchronous operations on the device, and frees all that they make but the result. The caller disposes
 * of that, and no scope that the host program has open can take it.
 */
export function compute<T extends tfjs.TensorContainer>(
  { tf, backend, kernels }: TensorDevice,
  call: () => T,
): T {
  return sparingHost(tf, () => {
    Object.assign(tf.engine(), { backendName: kernels, backendInstance: backend, pendingBackendInit: null });
    try {
      return tf.tidy(() => {
        const result = call();
        for (const tensor of tf.tensor_util.getTensorsInContainer(result)) tf.keep(tensor);
        return result;
      });
    } catch (cause) {
      throw failed(messageOf(cause), cause);
    }
  });
}

/** Reads a float32 tensor back. Throws `BACKEND_FAILED` when its values cannot be trusted. */
export async function download(device: TensorDevice, tensor: Tensor): Promise<Float32Array> {
  const values = await tensor.data<'float32'>().catch((cause) => {
    throw failed(device.failure?.() ?? messageOf(cause), cause);
  });
  const failure = device.failure?.() ?? (values.some(Number.isNaN) ? 'a score is not a number' : undefined);
  if (failure) throw failed(failure);
  return values;
}

function failed(why: string, cause?: unknown): BayescreenError {
  return new BayescreenError('BACKEND_FAILED', `TensorFlow.js failed: ${why.split('\n')[0]}`, { cause });
}

/** TensorFlow.js in plain JavaScript, on a backend of our own. */
export async function openCpuDevice(): Promise<TensorDevice> {
  const tf = await import('@tensorflow/tfjs');
  // On its first use the backend would print an advertisement for tfjs-node.
  const backend = Object.assign(new tf.MathBackendCPU() as tfjs.KernelBackend, { firstUse: false });
  return { tf, backend, kernels: 'cpu' };
}

/** Stock operations on WebGPU. The backend 'webgpu' is the fused engine; this is what it is measured against. */
export async function openWebGpuDevice(): Promise<TensorDevice> {
  const { openWebGpu } = await import('../webgpu/device.js');
  const gpu = await openWebGpu();
  try {
    const kernels = await gpu.tensorBackend();
    const tf = await import('@tensorflow/tfjs');
    return {
      tf,
      backend: tf.findBackend(kernels),
      kernels,
      failure: () => gpu.failure,
      release: gpu.release,
    };
  } catch (error) {
    gpu.release();
    throw error;
  }
}
