import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import seedrandom from 'seedrandom';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { readInput } from '../../dist/cli/input.js';
import { openPolicy, readStart } from '../../dist/cli/resume.js';
import { Runner } from '../../dist/cli/runner.js';
import { Terminal } from '../../dist/cli/terminal.js';
import { BOWL, csvOf, workspace } from '../support/cli.js';

const test = suite('runner');
const terminal = new Terminal(true);

/** One start of `run`, whose results come in a shuffled order, and which is interrupted after `results` of them. */
async function session({ path }, { refill, results, jobs }, random) {
  const objectives = [{ name: 'loss', goal: 'minimize' }];
  const flags = { state: path('s.json'), objectives, batch: 4, randomSteps: 1, steps: 4, refill };
  const options = { goal: ['minimize'], seed: 0, backend: 'simd' };
  const start = await readStart(path('t.csv'), flags, options);
  const input = await readInput(path('t.csv'), flags, terminal, 'optional');
  const policy = await openPolicy(start, input.candidates, options, terminal);
  const stop = new AbortController();
  const evaluator = {
    async evaluate({ id }, signal) {
      for (let turns = 20 * random(); turns > 0; turns--) await turn();
      signal.throwIfAborted();
      if (--results === 0) stop.abort();
      return { values: [BOWL[id].loss] };
    },
    async recorded() {},
  };
  const run = { policy, input, kept: start.kept, evaluator, jobs, refill, terminal, signal: stop.signal };
  await new Runner({ ...run, save: async () => {} }).finish().catch(({ code }) => assert.is(code, 'ABORTED'));
  await policy.save(flags.state);
  return policy;
}

test('the model keeps each point with its result, however runs stop and --refill comes and goes', async () => {
  const start = fc.record({
    refill: fc.boolean(),
    results: fc.integer({ min: 1, max: 9 }),
    jobs: fc.integer({ min: 2, max: 4 }),
  });
  const property = fc.asyncProperty(fc.array(start, { minLength: 2, maxLength: 4 }), async (starts) => {
    const [space, random] = [workspace({ 't.csv': csvOf(BOWL, ['a', 'b']) }), seedrandom('order')];
    for (const one of starts) {
      const policy = await session(space, one, random);
      const { ids, values } = policy.history;
      assert.equal(policy.campaign.models.points, policy.campaign.pool.gather(ids));
      assert.equal(
        values,
        ids.map((id) => BOWL[id].loss),
      );
      await policy.dispose();
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 25 });
});

test.run();
