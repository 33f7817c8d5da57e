import { float32, float32Relaxed } from '../binaries.js';
import { compile } from '../wasm.js';

/** The exports of assembly/float32.ts, whose sources name and describe the arguments. */
export interface Kernels {
  denseFeatures(...args: number[]): void;
  bitFeatures(...args: number[]): void;
  sparseFeatures(...args: number[]): void;
  clearPadding(...args: number[]): void;
  squaredNorms(...args: number[]): void;
  multiply(...args: number[]): void;
  multiplyVector(...args: number[]): void;
  reduce(...args: number[]): void;
  score(scoring: number, list: number, count: number, complete: number): number;
}

let module: WebAssembly.Module | undefined;

/** The kernels, with fused multiply-add where the runtime accepts relaxed SIMD (Node 21 and later). */
export function kernelModule(): WebAssembly.Module {
  try {
    module ??= compile(float32Relaxed);
  } catch {
    module = compile(float32);
  }
  return module;
}
