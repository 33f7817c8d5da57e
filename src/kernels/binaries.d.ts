// scripts/wasm.js writes this module from the sources in assembly/. Each value is a binary in base64.
export const float32: string;
export const float32Relaxed: string;
export const float64: string;
