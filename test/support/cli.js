import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import Papa from 'papaparse';
import * as assert from 'uvu/assert';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

const root = realpathSync(mkdtempSync(join(tmpdir(), 'bayescreen-cli-')));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

/** A scratch folder holding `files`, in which commands run. A command is an array, or words between spaces. */
export function workspace(files = {}) {
  const folder = mkdtempSync(join(root, 'case-'));
  const path = (name) => join(folder, name);
  const write = (name, content) => writeFileSync(path(name), content);
  for (const [name, content] of Object.entries(files)) write(name, content);

  /** Returns the child, with `ended`: a promise of its code and output. */
  function start(words, ...more) {
    const args = [...(Array.isArray(words) ? words : words.split(' ')), ...more];
    const env = { ...process.env, BAYESCREEN_REDIS_URL: '' };
    const child = spawn(process.execPath, [MAIN, ...args], {
      cwd: folder,
      env,
      timeout: 60_000,
      killSignal: 'SIGKILL',
    });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    const ended = new Promise((resolve) =>
      child.on('close', (code, signal) => resolve({ code, signal, ...output })),
    );
    return Object.assign(child, { ended });
  }

  async function succeeds(...args) {
    const result = await start(...args).ended;
    assert.is(result.code, 0, result.stderr);
    return result;
  }

  /** The command ends with `code`, one message that matches, no stack trace and no result. */
  async function refuses(code, pattern, ...args) {
    const result = await start(...args).ended;
    assert.is(result.code, code, `${args}: exit ${result.code}: ${result.stderr}`);
    assert.match(result.stderr, pattern, `${result.stderr} lacks ${pattern}`);
    assert.is(result.stderr.match(/^error: /gm).length, 1);
    assert.not.match(result.stderr, /^\s+at .*dist\//m);
    assert.is(result.stdout, '');
    return result;
  }

  const has = (name) => existsSync(path(name));
  const read = (name) => readFileSync(path(name), 'utf8');
  const lines = (name) => (has(name) ? read(name).split('\n').filter(Boolean) : []);
  const json = async (...args) => JSON.parse((await succeeds(...args, '--json')).stdout);
  return { folder, path, write, has, read, lines, start, succeeds, refuses, json };
}

/** CSV as records of text. */
export const records = (text) =>
  Papa.parse(text, { header: true, delimiter: ',', skipEmptyLines: true }).data;

export async function until(condition, what) {
  for (const deadline = Date.now() + 30_000; !condition(); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
  }
}

/** A bowl over a 12 × 12 grid, and a cost that pulls away from its bottom. Row `id` has `n` equal to `id`. */
export const BOWL = Array.from({ length: 144 }, (_, n) => {
  const [a, b] = [Math.floor(n / 12), n % 12];
  return { n, a, b, loss: (a - 8) ** 2 + 2 * (b - 3) ** 2 - 20, cost: a + b };
});

export function csvOf(rows, names = Object.keys(rows[0])) {
  return `${Papa.unparse({ fields: names, data: rows.map((row) => names.map((name) => row[name])) })}\n`;
}

/** A process that has ended but is not yet reaped does not count. */
export function isRunning(pid) {
  try {
    process.kill(Number(pid), 0);
    return !existsSync('/proc/self') || !/\) Z /.test(readFileSync(`/proc/${Number(pid)}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
