// Runs the examples of the README, the docs and examples/, as a reader would.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { split } from 'shlex';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { dataFile, needsData } from './support/needs.js';
import { launch, needsRedis, startRedis } from './support/redis.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const read = (path) => readFileSync(join(root, path), 'utf8');
const blocks = (path, language) =>
  [...read(path).matchAll(/^```(\w*)\n(.*?)^```/gms)].filter((m) => m[1] === language).map((m) => m[2]);

let folder;
test.before(() => {
  folder = mkdtempSync(join(tmpdir(), 'bayescreen-examples-'));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/bayescreen'), 'junction');
  for (const name of ['data', 'examples/coatings'])
    cpSync(join(root, name), join(folder, name), { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
});
test.after(() => rmSync(folder, { recursive: true }));

function node(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: folder,
    encoding: 'utf8',
    timeout: 120_000,
  });
  assert.is(status, 0, `${args.join(' ')}\n${stderr}`);
  return stdout;
}

function runCode(code) {
  writeFileSync(join(folder, 'example.js'), code);
  return node('example.js');
}

function runCommands(path) {
  const lines = blocks(path, 'sh').join('').replaceAll('\\\n', ' ').split('\n');
  const commands = lines.filter((line) => line.startsWith('npx bayescreen '));
  assert.ok(commands.length > 0);
  return commands
    .map((line) => node(join(root, 'dist/cli/main.js'), ...split(line.replace(/ +#.*/, '')).slice(2)))
    .join('');
}

test("the README's code, commands and demo run", () => {
  assert.match(runCode(blocks('README.md', 'js').join('')), /id: \d+, value: 0\.00/);
  writeFileSync(join(folder, 'plate.csv'), blocks('README.md', 'csv')[0]);
  assert.match(runCommands('README.md'), /^candidate,/m);
  const [, main, ...flags] = split(JSON.parse(read('package.json')).scripts.demo);
  assert.match(node(join(root, main), ...flags), /Rank in the table: \d+ of 9,216/);
});

test('the examples of the API and of saved state run', () => {
  assert.match(
    runCode(
      blocks('docs/api.md', 'js')
        .join(';')
        .replace(/^import.*\n/, ''),
    ),
    /ids: \[/,
  );
  assert.match(runCode(blocks('docs/saved-state.md', 'js')[0]), /^\[ \d+, \d+, \d+ \]/);
});

needsData(test)("the tutorial runs, also with PHYSBO's settings", () => {
  cpSync(dataFile('s5-210.csv'), join(folder, 's5-210.csv'));
  assert.match(runCode(blocks('docs/tutorial.md', 'js').join('')), /gb_energy: 0\.95/);
  for (const page of ['tutorial', 'physbo'])
    assert.match(runCommands(`docs/${page}.md`), /Rank in the table: [\d,]+ of 17,982/);
});

test('examples/ask-and-tell.js runs', () => {
  assert.match(node(join(root, 'examples/ask-and-tell.js')), /^56 of 166518 measured, best 0\.0/m);
});

test('examples/report.js runs', () => {
  node(join(root, 'examples/report.js'), 'pages');
  assert.equal(readdirSync(join(folder, 'pages')).sort(), [
    'coatings.html',
    'search.svg',
    'thin-coatings.html',
  ]);
});

test('examples/molecules.js runs, on made-up scores for chains of atoms', () => {
  const atoms = (i) => [...i.toString(3).padStart(6, '0')].map((digit) => ['C', 'CO', 'CN'][digit]).join('');
  const rows = Array.from({ length: 300 }, (_, i) => `${atoms(i)},${-atoms(i).split('N').length}`);
  writeFileSync(join(folder, 'chains.csv'), ['smiles,score', ...rows].join('\n'));
  assert.match(
    node(join(root, 'examples/molecules.js'), 'chains.csv'),
    /^18 docked.*\nThe best is [CNO]+, at -[56]\.$/m,
  );
});

needsRedis(test)('examples/cluster.js runs', async () => {
  const redis = await startRedis();
  const env = { ...process.env, BAYESCREEN_REDIS_URL: redis.url };
  const start = (...args) => launch(process.execPath, [join(root, 'examples/cluster.js'), ...args], { env });
  const [worker, search] = [start('worker'), start()];
  try {
    await search.says(/solvent: 'ethanol'/);
  } finally {
    await Promise.all([worker.kill('SIGTERM'), search.kill('SIGTERM')]);
    await redis.close();
  }
});

test('every link between the pages leads somewhere', () => {
  const pages = [
    'README.md',
    ...readdirSync(join(root, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/^#+ |[^\w\- ]/g, '')
      .replaceAll(' ', '-');
  for (const page of pages) {
    for (const [, file, part] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert.ok(existsSync(join(root, target)), `${page} links to ${file}`);
      if (part)
        assert.ok(
          read(target)
            .match(/^#+ .*/gm)
            .map(anchor)
            .includes(part),
          `${page} links to ${file}#${part}`,
        );
    }
  }
  for (const page of pages.slice(1))
    assert.ok(read('README.md').includes(`(${page})`), `the README omits ${page}`);
});

test.run();
