import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { needs } from './needs.js';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

export const needsRedis = (test) => needs(test, 'redis-server', hasRedis);

/** A loopback port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Polls until `check` gives something true, and returns that. */
export async function eventually(what, check, seconds = 30) {
  for (const end = Date.now() + seconds * 1e3; Date.now() < end; await sleep(20)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Waited ${seconds} s in vain for ${typeof what === 'function' ? what() : what}.`);
}

/** Starts a process. `output` is all that it has printed, `stdout` the part on standard output. */
export function launch(program, args, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const reap = () => child.kill('SIGKILL');
  process.on('exit', reap).setMaxListeners(0);
  const running = {
    output: '',
    stdout: '',
    /** The exit code, or the signal's name. */
    ended: once(child, 'close').then(([code, signal]) => {
      process.off('exit', reap);
      return code ?? signal;
    }),
    signal: (name) => child.kill(name),
    kill(name = 'SIGKILL') {
      child.kill(name);
      return running.ended;
    },
    says: (pattern) =>
      eventually(
        () => `${pattern} in:\n${running.output}`,
        () => pattern.test(running.output),
      ),
  };
  child.stdout.setEncoding('utf8').on('data', (text) => {
    running.stdout += text;
    running.output += text;
  });
  child.stderr.setEncoding('utf8').on('data', (text) => {
    running.output += text;
  });
  return running;
}

/** A Redis of the caller's own on a free loopback port. With `persistent` it keeps its data when it is killed. */
export async function startRedis({ persistent = false, password, args = [] } = {}) {
  const { Redis } = await import('ioredis');
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'bayescreen-redis-'))];
  const flags = [
    ...['--bind', '127.0.0.1', '--port', `${port}`, '--dir', folder, '--save', ''],
    ...(persistent ? ['--appendonly', 'yes', '--appendfsync', 'always'] : []),
    ...(password ? ['--requirepass', password] : []),
    ...args,
  ];
  let server;
  const redis = {
    port,
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    async start() {
      server = launch('redis-server', flags);
      await server.says(/Ready to accept connections/);
    },
    kill: () => server.kill(),
    signal: (name) => server.signal(name),
    keys: async () => (await redis.client.keys('*')).sort(),
    /** The bytes that Redis has received and sent, by its own counters. */
    async traffic() {
      const stats = await redis.client.info('stats');
      const count = (way) => Number(new RegExp(`total_net_${way}_bytes:(\\d+)`).exec(stats)[1]);
      return { received: count('input'), sent: count('output') };
    },
    async close() {
      redis.client.disconnect();
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await redis.start();
  const options = { host: '127.0.0.1', port, password, retryStrategy: () => 50, maxRetriesPerRequest: null };
  redis.client = new Redis(options).on('error', () => {});
  return redis;
}
