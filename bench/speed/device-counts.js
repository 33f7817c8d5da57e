import { loadDawn } from '../../dist/kernels/webgpu/dawn.js';

const MAP_WRITE = 2;

/**
 * Runs `body(counts)` and counts what every WebGPU device of the process does meanwhile. It wraps the API
 * itself, so that all engines are counted alike.
 */
export async function countDeviceWork(body) {
  const { GPUBuffer, GPUComputePassEncoder, GPUDevice, GPUQueue } = (await loadDawn()).globals;
  const counts = {
    dispatches: 0,
    submits: 0,
    pipelines: 0,
    bytesUploaded: 0,
    bytesRead: 0,
    buffersMade: 0,
    buffers: 0,
    bytes: 0,
    peakBytes: 0,
    largestBuffer: 0,
    widestDispatch: 0,
  };
  const alive = new Set();
  const restores = [];

  function wrap({ prototype }, method, observe) {
    const original = prototype[method];
    prototype[method] = function (...given) {
      const result = original.apply(this, given);
      observe(this, given, result);
      return result;
    };
    restores.push(() => {
      prototype[method] = original;
    });
  }

  wrap(GPUDevice, 'createBuffer', (_, [{ size, mappedAtCreation }], buffer) => {
    if (mappedAtCreation) counts.bytesUploaded += size;
    alive.add(buffer);
    counts.buffersMade++;
    counts.buffers++;
    counts.bytes += size;
    counts.peakBytes = Math.max(counts.peakBytes, counts.bytes);
    counts.largestBuffer = Math.max(counts.largestBuffer, size);
  });
  wrap(GPUBuffer, 'destroy', (buffer) => {
    if (!alive.delete(buffer)) return;
    counts.buffers--;
    counts.bytes -= buffer.size;
  });
  wrap(GPUQueue, 'writeBuffer', (_, [, , data, offset = 0, size]) => {
    const unit = data.BYTES_PER_ELEMENT ?? 1;
    counts.bytesUploaded += size === undefined ? data.byteLength - offset * unit : size * unit;
  });
  wrap(GPUBuffer, 'mapAsync', (buffer, [mode, offset = 0, size = buffer.size - offset]) => {
    counts[mode === MAP_WRITE ? 'bytesUploaded' : 'bytesRead'] += size;
  });
  wrap(GPUQueue, 'submit', () => counts.submits++);
  wrap(GPUDevice, 'createComputePipeline', () => counts.pipelines++);
  wrap(GPUDevice, 'createComputePipelineAsync', () => counts.pipelines++);
  wrap(GPUComputePassEncoder, 'dispatchWorkgroups', (_, sizes) => {
    counts.dispatches++;
    counts.widestDispatch = Math.max(counts.widestDispatch, ...sizes);
  });

  try {
    await body(counts);
    return counts;
  } finally {
    for (const restore of restores) restore();
  }
}
