import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startWorker } from '../../dist/cluster/index.js';
import { launch, startRedis } from '../support/redis.js';

export const here = (name) => fileURLToPath(new URL(name, import.meta.url));

/** The outcome of a row { x, y }, wherever it is evaluated. */
export const outcome = ({ x, y }) => 1000 - (x - 7) ** 2 - (y - 3.5) ** 2 + x * y * 0.125;

export const levels = (count) => Array.from({ length: count }, (_, i) => i);

/** Makes a test's body from one that takes a Redis, a folder and ways to start things that end with the test. */
export function staged(body, redisOptions) {
  return async () => {
    const folder = mkdtempSync(join(tmpdir(), 'bayescreen-cluster-'));
    const redis = await startRedis(redisOptions);
    const endings = [];
    const node = (args, env) => {
      const options = { cwd: folder, env: { ...process.env, BAYESCREEN_REDIS_URL: '', ...env } };
      const running = launch(process.execPath, args, options);
      endings.push(() => running.kill());
      return running;
    };
    const stage = {
      redis,
      folder,
      node,
      cli: (args, env) => node([here('../../dist/cli/main.js'), ...args], env),
      later: (end) => endings.push(end),
      write(name, text) {
        writeFileSync(join(folder, name), text);
        return join(folder, name);
      },
      read: (name) => readFileSync(join(folder, name), { encoding: 'utf8', flag: 'a+' }),
      /** A worker in this process. */
      async worker(options) {
        const worker = await startWorker({ redis: redis.url, threads: 1, ...options });
        endings.push(() => worker.close());
        return worker;
      },
      /** `bayescreen worker`, once it is serving. */
      async workerProcess(...flags) {
        const worker = stage.cli(['worker', '--redis', redis.url, '--threads', '1', ...flags]);
        await worker.says(/Serving/);
        return worker;
      },
    };
    try {
      await body(stage);
    } finally {
      await Promise.all(endings.map((end) => end()));
      await redis.close();
      rmSync(folder, { recursive: true, force: true });
    }
  };
}
