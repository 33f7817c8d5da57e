// Runs one external command for one row.
import { type ChildProcess, type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { URL_VARIABLE } from '../cluster/address.js';
import type { Result } from '../cluster/tasks.js';
import { messageOf, throwIfAborted } from '../errors.js';
import type { Cell } from '../table/column.js';
import { argumentsFor, cannotStart } from './command-line.js';
import type { Evaluator } from './evaluator.js';
import { readOutcome } from './outcome-line.js';

/** Characters kept from the end of standard output, and of standard error. */
const [KEPT_OUTPUT, KEPT_ERRORS] = [65_536, 2000];
/** Milliseconds from SIGTERM to SIGKILL, and for pipes that a program's own children still hold open. */
const GRACE = 1000;
const HAS_GROUPS = process.platform !== 'win32';

/** What asks a run or a worker to stop its programs and end. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

interface ProgramOptions {
  /** How many numbers the program must print. */
  readonly objectives: number;
  /** In seconds. No limit by default. */
  readonly timeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

/**
 * Runs `words`, from `parseCommand`, with the row as JSON on standard input. A crash, a time-out or
 * unreadable output resolves with `error`. It rejects when the program cannot be started at all, and with
 * `ABORTED` once the signal has stopped the program.
 */
export async function runProgram(
  words: readonly string[],
  row: Readonly<Record<string, Cell>>,
  { objectives, timeout, signal }: ProgramOptions,
): Promise<Result> {
  throwIfAborted(signal);
  const args = argumentsFor(words, row);
  // A program that fails may print its environment, and what it prints is saved in the state.
  const { [URL_VARIABLE]: _secret, ...env } = process.env;
  let child: ChildProcessWithoutNullStreams;
  try {
    // Its own process group lets a time-out reach whatever it starts.
    child = spawn(words[0], args, { env, detached: HAS_GROUPS, windowsHide: true });
  } catch (error) {
    return { error: `The row's cells cannot be arguments: ${messageOf(error)}` };
  }
  if (child.pid === undefined) {
    const error = await new Promise<NodeJS.ErrnoException>((resolve) => child.once('error', resolve));
    throw error.code === 'ENOENT' || error.code === 'EACCES' ? cannotStart(words[0]) : error;
  }
  const [output, errors] = [tail(child.stdout, KEPT_OUTPUT), tail(child.stderr, KEPT_ERRORS)];
  // A program need not read its input.
  child.stdin.on('error', () => {}).end(`${JSON.stringify(row)}\n`);
  const stopped = await supervise(child, timeout, signal);

  let result: Result;
  if (stopped) result = { error: `The program timed out after ${timeout} s.` };
  else if (child.signalCode) result = { error: `The program was killed by ${child.signalCode}.` };
  else if (child.exitCode !== 0) result = { error: `The program exited with code ${child.exitCode}.` };
  else result = readOutcome(output(), objectives);
  if ('values' in result) return result;
  // A shutdown signals the program and its parent together, and is no fault of the candidate's.
  if (STOP_SIGNALS.some((name) => name === child.signalCode) && !stopped)
    await new Promise((resolve) => setTimeout(resolve, GRACE / 5));
  throwIfAborted(signal);
  const said = errors().trim() || (child.exitCode === 0 ? '' : output().slice(-KEPT_ERRORS).trim());
  return { error: said ? `${result.error}\n${said}` : result.error };
}

/** Evaluates on this machine. */
export function programEvaluator(
  words: readonly string[],
  options: Omit<ProgramOptions, 'signal'>,
): Evaluator {
  return {
    evaluate: ({ row }, signal) => runProgram(words, row, { ...options, signal }),
    recorded: async () => {},
    close: async () => {},
  };
}

/** The end of a stream's text. An ellipsis marks a cut, so that part of a line never passes for a number. */
function tail(stream: Readable, kept: number): () => string {
  let text = '';
  stream.setEncoding('utf8').on('data', (chunk: string) => {
    text += chunk;
    if (text.length > kept) text = `…${text.slice(-kept)}`;
  });
  return () => text;
}

/** Waits for the child to end, and says whether the time-out or the signal had to stop it. */
async function supervise(child: ChildProcess, timeout?: number, signal?: AbortSignal): Promise<boolean> {
  const timers: NodeJS.Timeout[] = [];
  // Timers fire before input is polled, so after a busy spell the child's news gets one turn to arrive first.
  const later = (delay: number, act: () => void) => timers.push(setTimeout(() => setImmediate(act), delay));
  let stopped = false;
  const stop = () => {
    if (stopped || child.exitCode !== null || child.signalCode !== null) return;
    stopped = true;
    kill(child, 'SIGTERM');
    later(GRACE, () => kill(child, 'SIGKILL'));
  };
  if (timeout !== undefined) later(Math.min(timeout * 1e3, 2 ** 31 - 1), stop);
  signal?.addEventListener('abort', stop);
  tellReaper(`+${child.pid}`);
  await new Promise<void>((resolve) => {
    child.once('close', () => resolve()).once('exit', () => later(GRACE, resolve));
  });
  if (stopped) kill(child, 'SIGKILL');
  tellReaper(`-${child.pid}`);
  signal?.removeEventListener('abort', stop);
  for (const timer of timers) clearTimeout(timer);
  for (const stream of child.stdio) stream?.destroy();
  return stopped;
}

function kill(child: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (HAS_GROUPS) process.kill(-(child.pid as number), signal);
    else spawn('taskkill', ['/pid', `${child.pid}`, '/t', '/f'], { stdio: 'ignore' }).on('error', () => {});
  } catch {
    // The group has ended already.
  }
}

let reaper: ChildProcess | undefined;

/** Without the reaper, programs would outlive a `kill -9` and run beside their own reruns. */
function tellReaper(line: string): void {
  if (!HAS_GROUPS) return;
  if (!reaper) {
    const script = fileURLToPath(new URL('./reaper.js', import.meta.url));
    reaper = spawn(process.execPath, [script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
    reaper.on('error', () => {}).unref();
    (reaper.stdin as Socket | undefined)?.on('error', () => {}).unref();
  }
  reaper.stdin?.write(`${line}\n`);
}
