import { loadDawn } from '../../dist/kernels/webgpu/dawn.js';

const MAP_WRITE = 2;

/**
 * Runs `body(counts)` and counts what every WebGPU device of the process does meanwhile. It wraps the API
 * itself, so that all engines are counted alike. `onUpload` sees the bytes of each upload.
 */
export async function countDeviceWork(body, onUpload = () => {}) {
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
  const writable = new Map();
  const restores = [];

  function wrap({ prototype }, method, observe, { before = false } = {}) {
    const original = prototype[method];
    prototype[method] = function (...given) {
      if (before) observe(this, given);
      const result = original.apply(this, given);
      if (!before) observe(this, given, result);
      return result;
    };
    restores.push(() => {
      prototype[method] = original;
    });
  }
  function upload(bytes) {
    counts.bytesUploaded += bytes.length;
    onUpload(bytes);
  }

  wrap(GPUDevice, 'createBuffer', (_, [{ size }], buffer) => {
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
    const length = size === undefined ? data.byteLength - offset * unit : size * unit;
    upload(new Uint8Array(data.buffer ?? data, (data.byteOffset ?? 0) + offset * unit, length));
  });
  // A mapping is a read when it was asked for, and an upload when it came with the buffer or is for writing.
  const reading = new WeakSet();
  wrap(GPUBuffer, 'mapAsync', (buffer, [mode, offset = 0, size = buffer.size - offset]) => {
    if (mode === MAP_WRITE) return;
    reading.add(buffer);
    counts.bytesRead += size;
  });
  wrap(GPUBuffer, 'getMappedRange', (buffer, _, range) => reading.has(buffer) || writable.set(buffer, range));
  const unmapped = (buffer) => {
    if (writable.has(buffer)) upload(new Uint8Array(writable.get(buffer)));
    writable.delete(buffer);
  };
  wrap(GPUBuffer, 'unmap', unmapped, { before: true });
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
