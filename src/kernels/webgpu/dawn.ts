import { BayescreenError, messageOf } from '../../errors.js';

export interface AdapterSummary {
  readonly name: string;
  /** A renderer that runs on the CPU, such as SwiftShader. It gives right answers, slowly. */
  readonly software: boolean;
}

export interface Dawn {
  readonly gpu: GPU;
  /** The `GPU*` classes and constants that a browser has as globals. */
  readonly globals: Record<string, unknown>;
}

const NO_ADAPTER =
  'WebGPU found no adapter. Install a GPU driver with Vulkan (on Linux, also the loader libvulkan.so.1), ' +
  "Metal or Direct3D 12, or use the backend 'simd'.";

/** Imports an optional dependency. The name is a variable, so that building does not need the package. */
export async function importOptional<T>(name: string): Promise<T> {
  try {
    return await import(name);
  } catch (cause) {
    throw new BayescreenError(
      'BACKEND_UNAVAILABLE',
      `WebGPU needs the package ${name}, which did not load (${messageOf(cause).split('\n')[0]}). ` +
        `Run "npm install ${name}", or use the backend 'simd'.`,
      { cause },
    );
  }
}

// Held for good: Dawn frees its instance when this is collected, even under a device that still runs.
let loaded: Promise<Dawn> | undefined;

export function loadDawn(): Promise<Dawn> {
  loaded ??= importOptional<{ create(flags: string[]): GPU; globals: Dawn['globals'] }>('webgpu').then(
    ({ create, globals }) => ({ gpu: create([]), globals }),
  );
  return loaded;
}

export async function requestAdapter(): Promise<GPUAdapter> {
  const adapter = await (await loadDawn()).gpu.requestAdapter({ powerPreference: 'high-performance' });
  if (!adapter) throw new BayescreenError('BACKEND_UNAVAILABLE', NO_ADAPTER);
  return adapter;
}

export function summarize(info: GPUAdapterInfo): AdapterSummary {
  const { vendor, architecture, device, description, isFallbackAdapter } = info;
  const model = device.replaceAll('-', ' ').trim() || `${vendor} ${architecture}`.trim() || 'unnamed adapter';
  // Dawn marks only SwiftShader as a fallback.
  const emulated = /swiftshader|llvmpipe|lavapipe|softpipe|basic.render|\bwarp\b/i;
  return {
    name: description ? `${model} (${description})` : model,
    software: isFallbackAdapter || emulated.test(`${architecture} ${device} ${description}`),
  };
}
