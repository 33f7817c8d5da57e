import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { BOWL, csvOf, workspace } from '../support/cli.js';
import { needsRedis, startRedis } from '../support/redis.js';

const test = suite('commands on a cluster');

needsRedis(test)(
  'workers that score and evaluate give the local picks, and the URL is kept nowhere',
  async () => {
    const space = workspace({ 't.csv': csvOf(BOWL, ['n', 'a', 'b', 'loss']) });
    const redis = await startRedis({ password: 'open-sesame' });
    const cluster = `--redis ${redis.url} --campaign bowl`;
    const worker = space.start(`worker ${cluster} --data . --jobs 2`, '--command', 'echo {loss}');
    try {
      const search = 't.csv --minimize loss --ignore n --batch 3 --steps 1 --seed 0';
      const local = await space.json(`replay ${search}`);
      const { stdout, stderr } = await space.succeeds(
        `run ${search} --state s.json --backend cluster ${cluster} --json`,
      );
      const { backend, history } = JSON.parse(stdout);
      assert.equal([backend, history], ['cluster', local.history]);
      assert.not.match(stdout + stderr + space.read('s.json'), 'sesame');
    } finally {
      worker.kill();
      await worker.ended;
      await redis.close();
    }
  },
);

test.run();
