import { spawnSync } from 'node:child_process';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { argumentsFor, commandNotes, parseCommand } from '../../dist/cli/command-line.js';
import { readOutcome } from '../../dist/cli/outcome-line.js';
import { runProgram } from '../../dist/cli/program.js';
import { fails } from '../support/assertions.js';
import { isRunning, until, workspace } from '../support/cli.js';

const test = suite('one program');
const shell = (script, options, row = {}) =>
  runProgram(['sh', '-c', script], row, { objectives: 1, ...options });

test('cells reach the program as plain text, in its arguments and on its input', async () => {
  const space = workspace();
  const row = { name: `a "b" 'c'; $(touch x) $& {t} \\ é\n`, t: -1.5, blank: NaN, on: true };
  const script = `fs.writeFileSync(process.argv[1], JSON.stringify([process.argv.slice(2), JSON.parse(fs.readFileSync(0))])); 1`;
  const words = [
    process.execPath,
    '-p',
    script,
    space.path('got'),
    '{name}',
    't={T}/{on}',
    '{blank}',
    '{other}',
  ];
  assert.equal(await runProgram(words, row, { objectives: 1 }), { values: [1] });
  assert.equal(JSON.parse(space.read('got')), [
    [row.name, 't=-1.5/true', '', '{other}'],
    { ...row, blank: null },
  ]);
});

test("a program does not get Redis's address, whose password it could print into the state", async () => {
  Object.assign(process.env, {
    BAYESCREEN_REDIS_URL: 'redis://:secret@127.0.0.1:1',
    BAYESCREEN_OTHER: 'kept',
  });
  const { error } = await shell('env | grep ^BAYESCREEN_ >&2; exit 1');
  for (const name of ['BAYESCREEN_REDIS_URL', 'BAYESCREEN_OTHER']) delete process.env[name];
  assert.match(error, 'BAYESCREEN_OTHER=kept');
  assert.not.match(error, 'secret');
});

test("a shell's script takes only cells that it cannot read as code", async () => {
  assert.equal(argumentsFor(parseCommand(`sh -c 'echo {x}'`), { x: -1.5 }), ['-c', 'echo -1.5']);
  assert.equal(argumentsFor(parseCommand(`sh -c 'echo "$1"' sh {x}`), { x: 'a; b' }).at(-1), 'a; b');
  for (const start of ['sh -c', 'env A=1 /bin/sh -ec', 'sh -o errexit -c'])
    await fails(
      () => argumentsFor(parseCommand(`${start} 'echo {x}'`), { x: 'a; b' }),
      'INVALID_OPTION',
      /as code/,
    );
});

test('a command that cannot work is refused, and a doubtful one gets notes', async () => {
  await fails(() => parseCommand('no-such-program x'), 'INVALID_OPTION', /"no-such-program".*does not exist/);
  await fails(() => parseCommand('A=1 sh'), 'INVALID_OPTION', /"env"/);
  await fails(() => parseCommand('sh "open'), 'INVALID_OPTION', /split/);
  await fails(() => parseCommand(' '), 'INVALID_OPTION', /empty/);
  await fails(
    () => runProgram(['no-such-program'], {}, { objectives: 1 }),
    'INVALID_OPTION',
    /does not exist/,
  );
  assert.match(commandNotes(['sim', '{tmp}', '{x}', '>'], ['x']).join('\n'), /^\{tmp\}.*\n.*">"[^\n]*$/);
});

test('the last line is read strictly', () => {
  const good = [
    ['log 1\n-2.5e-1\r\n\n', [-0.25]],
    ['50%\r\x1b[1m1.5D+02\x1b[0m', [150]],
    ['1, 2', [1, 2]],
    ['[1, null]', [1, null]],
    ['nan\t.5', [null, 0.5]],
  ];
  for (const [text, values] of good) assert.equal(readOutcome(text, values.length), { values });
  for (const text of ['', '1,5', '1 2', '0x10', '3 eV', 'inf', '1e999', 'NaN', '1\ndone'])
    assert.type(readOutcome(text, 1).error, 'string', text);
  assert.match(readOutcome('1', 2).error, 'is not 2 numbers');
});

test('a crash keeps its text, and a flood of output is cut to its end', async () => {
  assert.equal(await shell('echo 1; echo why >&2; exit 3'), {
    error: 'The program exited with code 3.\nwhy',
  });
  assert.match((await shell('kill -KILL $$')).error, 'SIGKILL');
  assert.equal(await shell('yes | head -c 20000000; echo 7'), { values: [7] });
  const { error } = await shell('yes | head -c 5000000 >&2; echo last >&2; exit 1');
  assert.ok(error.length < 2100 && error.endsWith('last'));
  assert.equal(await shell('echo 2', {}, { unread: 'x'.repeat(1e6) }), { values: [2] });
});

test('a time-out ends the program and its children, even if they ignore SIGTERM', async () => {
  const space = workspace();
  const { error } = await shell(`trap '' TERM; sleep 60 & echo $! > '${space.path('pid')}'; wait`, {
    timeout: 0.5,
  });
  assert.match(error, 'timed out after 0.5 s');
  await until(() => !isRunning(space.read('pid')), 'the end of the grandchild');
});

test('a program that ended in time is not timed out by a busy parent', async () => {
  const result = shell('echo 1', { timeout: 0.3 });
  spawnSync('sleep', ['0.6']);
  assert.equal(await result, { values: [1] });
});

test('an abort is not a failed evaluation', async () => {
  await fails(() => shell('sleep 60', { signal: AbortSignal.timeout(50) }), 'ABORTED');
});

test.run();
