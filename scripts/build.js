// Writes dist/: the compiled TypeScript, and the WebAssembly kernels as modules of base64 text, so that
// loading them needs no file system.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { binariesModule } from './wasm.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');

rmSync(dist, { recursive: true, force: true });
try {
  execFileSync(process.execPath, [tsc], { cwd: root, stdio: 'inherit' });
} catch {
  process.exit(1);
}
writeFileSync(join(dist, 'kernels/binaries.js'), await binariesModule(root));
if (existsSync(join(dist, 'cli/main.js'))) chmodSync(join(dist, 'cli/main.js'), 0o755);
