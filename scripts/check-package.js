// Installs the package as users do, outside the checkout, and runs a search from the command and the import.
//
//     node scripts/check-package.js          the tarball, on Node 20, 22 and 24
//     node scripts/check-package.js --git    also the last commit, from a git URL
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'bayescreen-package-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

const tool = (name) => join(root, 'node_modules/.bin', name);
// Without the variables of `npm run`, an inner npm acts on its own folder.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
);

function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe', timeout: 300_000 });
  } catch (error) {
    console.error(`${error.stdout}${error.stderr}`);
    throw new Error(`Failed: ${command} ${args.join(' ')}`);
  }
}

function install(name, ...what) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...what);
  cpSync(join(root, 'test/consumer'), folder, { recursive: true });
  return folder;
}

const results = new Set();

function search(folder, node, label) {
  const table = 'node_modules/bayescreen/data/coatings.csv';
  const flags = ['--minimize', 'reflectance', '--seed', '0', '--json', '--report', 'report.html'];
  const replay = JSON.parse(run(folder, node, 'node_modules/.bin/bayescreen', 'replay', table, ...flags));
  const library = JSON.parse(run(folder, node, 'search.js'));
  assert.equal(replay.evaluations, 100);
  assert.equal(library.workers, 1);
  results.add(JSON.stringify([replay.history.ids, library.ids]));
  assert.equal(results.size, 1, `${label} made other picks`);
  console.log(`ok: ${label}, Node ${library.node}`);
}

run(root, 'npm', 'pack', '--pack-destination', scratch);
const { name, version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const tarball = join(scratch, `${name}-${version}.tgz`);
run(root, tool('publint'), 'run', '--strict', tarball);
run(root, tool('attw'), tarball, '--profile', 'esm-only');
console.log('ok: publint and attw');

const full = install('full', tarball);
assert.ok(existsSync(join(full, 'node_modules/webgpu')) && !existsSync(join(full, 'node_modules/bullmq')));
assert.match(run(full, 'node_modules/.bin/bayescreen', '--version'), new RegExp(version));
for (const major of [20, 22, 24]) {
  const own = process.versions.node.startsWith(`${major}.`);
  search(
    full,
    own ? process.execPath : join(install(`node${major}`, `node@${major}`), 'node_modules/.bin/node'),
    'the tarball',
  );
}

const lean = install('lean', tarball, '@types/node@20', '--omit=optional');
assert.ok(!existsSync(join(lean, 'node_modules/webgpu')));
search(lean, process.execPath, 'without optional packages');
const { backends } = JSON.parse(run(lean, 'node_modules/.bin/bayescreen', 'backends', '--json'));
assert.match(backends.find((backend) => backend.name === 'webgpu').advice, /npm install/);

const loaded = run(lean, tool('tsc'), '--listFiles');
assert.doesNotMatch(loaded, /node_modules\/(@tensorflow|@webgpu|bullmq|ioredis|@observablehq)|lib\.dom/);
console.log('ok: a strict TypeScript consumer');

if (process.argv.includes('--git'))
  search(install('git', `git+${pathToFileURL(root)}`), process.execPath, 'a git URL');
