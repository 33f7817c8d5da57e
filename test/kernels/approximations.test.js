import { readFileSync } from 'node:fs';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import {
  COS_TURNS,
  EXCESS,
  EXP2,
  HALF_COSINE,
  HALF_SINE,
  MILLS,
  TAIL_SCALE,
} from '../../dist/kernels/approximations.js';
import { close } from '../support/assertions.js';
import { logCdf, logExcess, tailRatios } from './oracle.js';

const test = suite('approximations');
const evaluate = (coefficients, t) => coefficients.reduceRight((sum, c) => sum * t + c, 0);

/** The largest |error(t)| over 20,001 evenly spaced t is below `bound`. */
function holds(from, to, bound, error) {
  let worst = 0;
  for (let i = 0; i <= 20_000; i++)
    worst = Math.max(worst, Math.abs(error(from + ((to - from) * i) / 20_000)));
  assert.ok(worst < bound, `the error reaches ${worst}`);
}

const ratiosAt = (t) => tailRatios(Math.max(0, TAIL_SCALE * (1 / t - 1)));

test("the oracle's normal tails match the reference values to 1e-13", () => {
  const reference = JSON.parse(
    readFileSync(new URL('../fixtures/normal-tails.json', import.meta.url), 'utf8'),
  );
  assert.ok(reference.length > 10);
  for (const { z, logCdf: cdf, logEI } of reference) {
    close(logCdf(z) / cdf, 1, 1e-13, `log Φ(${z})`);
    close(logExcess(z), logEI, 1e-13, `log h(${z})`);
  }
});

test('MILLS is within 1e-6, relatively, for a from 0 to 4e9', () => {
  holds(1e-9, 1, 1e-6, (t) => (t * evaluate(MILLS, t)) / ratiosAt(t).mills - 1);
});

test('EXCESS is within 5e-6, relatively, for a from 0 to 4e9', () => {
  holds(1e-9, 1, 5e-6, (t) => (t * t * evaluate(EXCESS, t)) / ratiosAt(t).excess - 1);
});

test('COS_TURNS is within 1e-7 over a whole turn', () => {
  holds(-0.5, 0.5, 1e-7, (t) => evaluate(COS_TURNS, t * t) - Math.cos(2 * Math.PI * t));
});

test('HALF_SINE and HALF_COSINE are within 5e-8 over a whole turn', () => {
  holds(-0.5, 0.5, 5e-8, (t) => t * evaluate(HALF_SINE, t * t) - Math.sin(Math.PI * t));
  holds(-0.5, 0.5, 5e-8, (t) => evaluate(HALF_COSINE, t * t) - Math.cos(Math.PI * t));
});

test('EXP2 is within 1e-7, relatively, for |t| ≤ ½', () => {
  holds(-0.5, 0.5, 1e-7, (t) => evaluate(EXP2, t) / 2 ** t - 1);
});

test.run();
