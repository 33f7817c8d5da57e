// Compiles src/kernels/assembly/ into the text of the module that src/kernels/binaries.d.ts declares.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MODULES = [
  { name: 'float32', entry: 'float32.ts', features: 'simd' },
  { name: 'float32Relaxed', entry: 'float32.ts', features: 'simd,relaxed-simd' },
  { name: 'float64', entry: 'float64.ts', features: 'simd' },
];

/** Compiling takes seconds, so the result is cached by the content of everything that it depends on. */
export async function binariesModule(root) {
  const folder = join(root, 'src/kernels/assembly');
  const hash = createHash('sha256');
  const inputs = [
    ...readdirSync(folder).map((name) => join(folder, name)),
    join(root, 'src/kernels/approximations.ts'),
    fileURLToPath(import.meta.url),
    join(root, 'package.json'),
  ];
  for (const path of inputs) hash.update(readFileSync(path));
  const cache = join(root, 'node_modules/.cache/bayescreen');
  const path = join(cache, `${hash.digest('hex')}.js`);
  if (!existsSync(path)) {
    let text = '';
    for (const module of MODULES)
      text += `export const ${module.name} = '${await compile(folder, module)}';\n`;
    mkdirSync(cache, { recursive: true });
    writeFileSync(`${path}.${process.pid}`, text);
    renameSync(`${path}.${process.pid}`, path);
  }
  return readFileSync(path, 'utf8');
}

export async function compile(folder, { entry, features }) {
  const { default: asc } = await import('assemblyscript/asc');
  const { default: binaryen } = await import('assemblyscript/binaryen');
  let binary;
  const flags = `--outFile out.wasm --enable ${features} --runtime stub --importMemory --noAssert --use abort=`;
  const { error, stderr } = await asc.main([entry, '--baseDir', folder, ...flags.split(' ')], {
    writeFile: (_name, contents) => {
      binary = contents;
    },
  });
  if (error) throw new Error(`${entry} does not compile:\n${stderr}`);

  // The kernels are written as small functions, and are only fast when all of them are inlined.
  const { Features } = binaryen;
  const module = binaryen.readBinary(binary);
  const base = Features.SIMD128 | Features.SignExt | Features.NontrappingFPToInt | Features.MutableGlobals;
  module.setFeatures(base | Features.BulkMemory | Features.BulkMemoryOpt | Features.RelaxedSIMD);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setAlwaysInlineMaxSize(2000);
  module.optimize();
  module.optimize();
  if (!module.validate()) throw new Error(`${entry} is not valid after optimising.`);
  return Buffer.from(module.emitBinary()).toString('base64');
}
