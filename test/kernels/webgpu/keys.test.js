import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { floorKey, shortlistOf } from '../../../dist/kernels/webgpu/keys.js';

const test = suite('webgpu keys');
const scoreOf = (key) => shortlistOf(Uint32Array.of(key, 0)).scores[0];

test("a floor's key is that of the least float32 which reaches it", () => {
  const floors = fc.oneof(
    fc.double({ min: -1e30, max: 1e30, noNaN: true }),
    fc.float({ noNaN: true, noDefaultInfinity: true }),
  );
  const property = fc.property(floors, (floor) => {
    const key = floorKey(floor);
    // −0 has a key that no score is given.
    const below = Object.is(scoreOf(key - 1), -0) ? key - 2 : key - 1;
    return scoreOf(key) >= floor && scoreOf(below) < floor;
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('entries sort by score, and then by id', () => {
  const entries = [
    [-1, 4],
    [2, 9],
    [0, 2 ** 31],
    [2, 3],
  ].flatMap(([score, id]) => [floorKey(score), ~id]);
  assert.equal(shortlistOf(Uint32Array.from(entries)), {
    ids: Uint32Array.of(3, 9, 2 ** 31, 4),
    scores: Float32Array.of(2, 2, 0, -1),
  });
});

test.run();
