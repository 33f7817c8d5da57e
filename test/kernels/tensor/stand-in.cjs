// Stands in for @tensorflow/tfjs-node-gpu 4.22 on the CPU, with what that package does when it is loaded.
// STAND_IN lists faults: 'no gpu', 'no addon', 'tf32' (whatever the environment says) and 'out of memory'.
const util = require('node:util');
const tf = require('@tensorflow/tfjs');

const faults = process.env.STAND_IN ?? '';
if (faults.includes('no addon')) throw new Error('The native addon was not found.\nRebuild it.');

/** The kernels of the real package that the engine uses, each checked against its source. No other is offered. */
const KERNELS =
  `Abs Add BatchMatMul Cast ClipByValue Concat Exp ExpandDims Fill Floor GatherV2 GreaterEqual Identity Log
  Maximum Minimum Multiply Range RealDiv Reshape Round Select Slice Sqrt SquaredDifference Sub Sum TopK Transpose`.split(
    /\s+/,
  );

const tf32 = faults.includes('tf32') || process.env.NVIDIA_TF32_OVERRIDE !== '0';

function tenBits(tensor, backend) {
  const words = new Uint32Array(Float32Array.from(backend.readSync(tensor.dataId)).buffer);
  const values = new Float32Array(words.map((word) => (word + 0x1000) & ~0x1fff).buffer);
  return backend.makeTensorInfo(tensor.shape, 'float32', values);
}

for (const kernelName of KERNELS) {
  const { kernelFunc } = tf.getKernel(kernelName, 'cpu');
  tf.registerKernel({
    kernelName,
    backendName: 'tensorflow',
    kernelFunc({ inputs, attrs, backend }) {
      if (util.isNullOrUndefined(inputs)) throw new Error('No inputs.');
      if (faults.includes('out of memory') && Object.values(inputs).some(({ size }) => size > 2 ** 15)) {
        throw new Error('OOM when allocating tensor');
      }
      if (kernelName !== 'BatchMatMul' || !tf32) return kernelFunc({ inputs, attrs, backend });
      return kernelFunc({
        inputs: { a: tenBits(inputs.a, backend), b: tenBits(inputs.b, backend) },
        attrs,
        backend,
      });
    },
  });
}

const fields = { firstUse: false, isGPUPackage: true, isUsingGpuDevice: !faults.includes('no gpu') };
tf.registerBackend('tensorflow', () => Object.assign(new tf.MathBackendCPU(), fields), 3);
tf.setBackend('tensorflow');
