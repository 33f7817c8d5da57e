import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { parseAddress } from '../../dist/cluster/address.js';
import * as cluster from '../../dist/cluster/index.js';
import { grid, Policy } from '../../dist/index.js';
import { fails } from '../support/assertions.js';
import { needs } from '../support/needs.js';
import { freePort, hasRedis, needsRedis, startRedis } from '../support/redis.js';
import { here, staged } from './stage.js';

const { clusterBackend, clusterSimulator, startWorker } = cluster;
const test = suite('cluster connection');

/** The error says why, and holds the password nowhere. */
async function refuses(call, code, pattern) {
  assert.not.match(inspect(await fails(call, code, pattern), { depth: 9 }), /sesame/);
}

test('exports three functions, whose types need neither package', () => {
  assert.equal(Object.keys(cluster), ['clusterBackend', 'clusterSimulator', 'startWorker']);
  const files = new Set([here('../../dist/cluster/index.d.ts')]);
  for (const file of files) {
    for (const [, name] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()['"]([^'"]+)['"]/g)) {
      assert.match(name, /^\./, `${file} imports ${name}`);
      files.add(join(dirname(file), name.replace(/\.js$/, '.d.ts')));
    }
  }
  assert.ok(files.size > 4);
});

test('reads a URL, and never repeats a bad one', async () => {
  assert.equal(parseAddress('rediss://me:open%2Fsesame@[::1]:7000/3'), {
    ...{ label: 'rediss://[::1]:7000/3', host: '::1', port: 7000, db: 3, tls: true },
    ...{ username: 'me', password: 'open/sesame' },
  });
  const bad = [
    '',
    'sesame',
    'http://:sesame@a',
    'redis://',
    'redis://me:12/sesame@a',
    'redis://me:1#sesame@a',
  ];
  for (const redis of [
    ...bad,
    'redis://:sesame%@a',
    'redis://a?password=sesame',
    { password: 'sesame' },
    6379,
  ])
    await refuses(() => clusterBackend({ redis }), 'INVALID_OPTION', /URL of Redis must be/);
});

test('names an option that is wrong, before it connects', async () => {
  const redis = `redis://127.0.0.1:${await freePort()}`;
  await fails(() => clusterBackend({ redis, shard: 2 }), 'INVALID_OPTION', /Did you mean "shards"/);
  await fails(() => clusterSimulator({ redis }), 'INVALID_OPTION', /must be a policy/);
  for (const wrong of [{ shards: 0 }, { campaign: '' }, { patience: NaN }, { file: 3 }, { onNote: 1 }])
    await fails(() => clusterBackend({ redis, ...wrong }), 'INVALID_OPTION', Object.keys(wrong)[0]);
  for (const wrong of [
    { jobs: 0 },
    { evaluate: 1 },
    { stallTime: 0.01 },
    { timeout: -1 },
    { scoring: false },
  ])
    await fails(() => startWorker({ redis, ...wrong }), 'INVALID_OPTION', Object.keys(wrong)[0]);
});

test('reports a closed port and a server that says nothing', async () => {
  const sockets = [];
  const silent = createServer((socket) => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1');
  await once(silent, 'listening');
  const space = grid({ x: [1, 2] });
  const calls = [
    (redis) => startWorker({ redis }),
    (redis) => Policy.create(space, { backend: clusterBackend({ redis }) }),
    async (redis) => clusterSimulator(await Policy.create(space), { redis }),
  ];
  const all = (port, pattern) =>
    calls.map((call) =>
      refuses(() => call(`redis://:sesame@127.0.0.1:${port}`), 'CLUSTER_UNAVAILABLE', pattern),
    );
  try {
    await Promise.all([
      ...all(await freePort(), /ECONNREFUSED/),
      ...all(silent.address().port, /does not answer/),
    ]);
  } finally {
    for (const socket of sockets) socket.destroy();
    silent.close();
  }
});

needsRedis(test)(
  'reports a wrong password, a missing one, and a database that does not exist',
  staged(
    async ({ redis }) => {
      for (const secret of [':not-sesame@', '']) {
        const call = () => startWorker({ redis: `redis://${secret}127.0.0.1:${redis.port}` });
        await refuses(call, 'CLUSTER_UNAVAILABLE', /password is missing or wrong/);
      }
      await refuses(() => startWorker({ redis: `${redis.url}/99` }), 'CLUSTER_UNAVAILABLE', /DB index/);
    },
    { password: 'sesame' },
  ),
);

const hasOpenssl = spawnSync('openssl', ['version']).status === 0;

needs(
  test,
  'redis-server and openssl',
  hasRedis && hasOpenssl,
)(
  'speaks TLS, and only to a server that it trusts',
  staged(async ({ folder, cli, later }) => {
    const [key, certificate, port] = [join(folder, 'key.pem'), join(folder, 'cert.pem'), await freePort()];
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext';
    spawnSync('openssl', [
      ...request.split(' '),
      'subjectAltName=IP:127.0.0.1',
      '-keyout',
      key,
      '-out',
      certificate,
    ]);
    const args = ['--tls-port', `${port}`, '--tls-auth-clients', 'no', '--tls-key-file', key];
    later((await startRedis({ args: [...args, '--tls-cert-file', certificate] })).close);
    const redis = `rediss://127.0.0.1:${port}`;
    await fails(() => startWorker({ redis }), 'CLUSTER_UNAVAILABLE', /self.signed certificate/);
    await cli(['worker', '--redis', redis], { NODE_EXTRA_CA_CERTS: certificate }).says(
      /Serving .* at rediss:/,
    );
  }),
);

test('says how to install the packages, and has no default address', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'bayescreen-bare-'));
  try {
    cpSync(here('../../dist'), join(folder, 'dist'), { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(here('../../node_modules/seedrandom'), join(folder, 'node_modules/seedrandom'));
    const script = `
      const { startWorker } = await import('./dist/cluster/index.js');
      for (const redis of ['redis://127.0.0.1:${await freePort()}', undefined])
        await startWorker({ redis }).catch(({ code, message }) => console.log(code, message));`;
    const options = { cwd: folder, encoding: 'utf8', env: { ...process.env, BAYESCREEN_REDIS_URL: '' } };
    const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], options);
    assert.match(stdout, /^CLUSTER_UNAVAILABLE .*npm install bullmq@6 ioredis@6/, stderr);
    assert.match(stdout, /\nINVALID_OPTION Give the URL of Redis, or set BAYESCREEN_REDIS_URL/);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test.run();
