import { spawnSync } from 'node:child_process';
import { closeSync, linkSync, mkdirSync, openSync, readFileSync, symlinkSync } from 'node:fs';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { checkOutputs } from '../../dist/cli/files.js';
import { bytes, seconds, whole } from '../../dist/cli/flags.js';
import { printable } from '../../dist/cli/terminal.js';
import { fails } from '../support/assertions.js';
import { BOWL, csvOf, MAIN, workspace } from '../support/cli.js';

const test = suite('command line');
const table = csvOf(BOWL, ['a', 'b', 'loss']);

test('every command has help with an example, and --version is the package version', async () => {
  const { succeeds } = workspace();
  const commands = ['replay', 'propose', 'run', 'report', 'worker', 'backends'];
  const helps = await Promise.all(commands.map((name) => succeeds([name, '--help'])));
  for (const [i, { stdout }] of helps.entries())
    assert.match(stdout, `Example:\n  bayescreen ${commands[i]} `);
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)));
  assert.is((await succeeds('--version')).stdout, `${version}\n`);
});

test('bad usage and bad input exit with 2 and one message', async () => {
  const { refuses } = workspace({ 't.csv': table, 'sim.py': '', 'gap.csv': 'a,b,y\n1,1,1\n2,,2\n3,2,\n' });
  const cases = [
    [/Did you mean replay/, 'reply t.csv'],
    [/Did you mean --steps/, 'replay t.csv --minimize loss --step 3'],
    [/--minimize COLUMN/, 'replay t.csv'],
    [/Did you mean "loss"/, 'replay t.csv --minimize los'],
    [/--batch.*at least 1/, 'replay t.csv --minimize loss --batch 0'],
    [/"EHVI"/, 'replay t.csv --minimize loss --score ehvi'],
    [/named twice/, 'replay t.csv --minimize loss --maximize LOSS'],
    [/no column is left/, 'replay t.csv --minimize loss --ignore a --ignore b'],
    [/limit is 4/, `replay t.csv${' --minimize x'.repeat(5)}`],
    [/missing\.csv/, 'propose missing.csv --minimize loss'],
    [/"b" has no number in 1 row.*data row 2.*--ignore b/s, 'propose gap.csv --minimize y'],
    [/cannot write \.xlsx/, 'propose t.csv --minimize loss --out next.xlsx'],
    [/interpreter first.*\.\/sim\.py/, 'run t.csv --minimize loss --state s.json --command sim.py'],
    ['redis://[[user]:password@]host', 'worker --redis 127.0.0.1:1'],
    [/--backend cluster/, 'propose t.csv --minimize loss --redis'],
  ];
  await Promise.all(cases.map(([pattern, command]) => refuses(2, pattern, command)));
});

test('a password never appears in a message', async () => {
  const { stderr } = await workspace().refuses(
    2,
    /unknown option/,
    'backends --redis=redis://:hunter2@127.0.0.1',
  );
  assert.not.match(stderr, 'hunter2');
});

test('a reader that leaves early causes no error', async () => {
  const child = workspace({ 't.csv': table }).start('replay t.csv --minimize loss --steps 0 --quiet');
  child.stdout.destroy();
  const { code, stderr } = await child.ended;
  assert.equal({ code, stderr }, { code: 0, stderr: '' });
});

test('a terminal gets a bar with a time estimate, which is cleared at the end', () => {
  const { folder } = workspace({ 't.csv': table });
  const terminal = 'data:text/javascript,Object.assign(process.stderr,{isTTY:true,columns:200})';
  const args = ['--import', terminal, MAIN, ...'replay t.csv --minimize loss --steps 1'.split(' ')];
  const { stderr, stdout } = spawnSync(process.execPath, args, {
    cwd: folder,
    env: { TERM: 'xterm' },
    encoding: 'utf8',
  });
  assert.match(stderr, /█+░+ 66% \d+ s left, step 2 of 3/);
  assert.ok(stderr.endsWith('\x1b[2K'));
  assert.match(stdout, /^Evaluated 30 /);
});

test('backends lists each one, with a device or advice', async () => {
  const { backends } = await workspace().json('backends');
  assert.equal(
    backends.map(({ name }) => name),
    ['auto', 'cuda', 'webgpu', 'simd', 'tfjs-cpu'],
  );
  for (const { usable, device, advice } of backends) assert.type(usable ? device : advice, 'string');
});

test('outputs cannot replace an input or each other under any name, and must be writable', async () => {
  const { path } = workspace({ 't.csv': table });
  symlinkSync(path('t.csv'), path('soft.csv'));
  linkSync(path('t.csv'), path('hard.csv'));
  mkdirSync(path('sub'));
  symlinkSync(path('sub'), path('alias'));
  const check = (out, other) =>
    checkOutputs({ 'the table': path('t.csv') }, { '--out': out, '--report': other });
  for (const name of ['t.csv', 'soft.csv', 'hard.csv'])
    await fails(() => check(path(name)), 'INVALID_OPTION', /overwrite the table/);
  await fails(() => check(path('sub/new'), path('alias/new')), 'INVALID_OPTION', /the file of --out/);
  await fails(() => check(path('sub')), 'FILE_ACCESS', /is a folder/);
  await fails(() => check(path('none/new')), 'FILE_ACCESS', /does not exist/);
  assert.not.throws(() => check(path('sub/new'), path('new')));
});

test('sizes, times and counts are parsed strictly', () => {
  assert.equal(['1024', '2kB', '1.5GiB', '500 MB'].map(bytes), [1024, 2000, 1.5 * 2 ** 30, 5e8]);
  assert.equal(['0.5', '90s', '20m', '1.5h'].map(seconds), [0.5, 90, 1200, 5400]);
  for (const text of ['', '0', '-1', 'lots', '1x', '1constructor']) {
    for (const parse of [bytes, seconds, whole(1)]) assert.throws(() => parse(text), /It must be/);
  }
});

test('control characters are escaped, in a way that leaves JSON meaning the same', () => {
  const text = 'a\x1b[2J\x9b\x7f\r\u202eé\tb\n';
  assert.is(printable(text), 'a\\u001b[2J\\u009b\\u007f\\u000d\\u202eé\tb\n');
  assert.is(JSON.parse(printable(JSON.stringify(text))), text);
});

test('standard output cannot be appended to the table', () => {
  const { path, read } = workspace({ 't.csv': table });
  const file = openSync(path('t.csv'), 'a');
  const args = [MAIN, 'propose', path('t.csv'), '--minimize', 'loss'];
  const { status, stderr } = spawnSync(process.execPath, args, { stdio: ['ignore', file, 'pipe'] });
  closeSync(file);
  assert.match(String(stderr), 'Standard output goes into the table');
  assert.equal([status, read('t.csv')], [2, table]);
});

test.run();
