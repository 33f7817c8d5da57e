import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cdf, logCdf, logExcess, quantile } from '../../dist/model/normal.js';
import { close } from '../support/assertions.js';
import { range } from '../support/naive.js';
import { fixture } from '../support/problems.js';

test('log Φ and log h match the reference values to a relative 1e-13', () => {
  for (const { z, ...expected } of fixture('normal-tails.json')) {
    close(logCdf(z) / expected.logCdf, 1, 1e-13, `logCdf(${z})`);
    close(logExcess(z) / expected.logEI, 1, 1e-13, `logEI(${z})`);
  }
});

test('both are finite and increasing from −1e150 to 30', () => {
  const decades = range(1490).map((i) => -(10 ** (150 - i / 10)));
  const zs = [...decades, ...range(4000).map((i) => -12.5 + i / 94)];
  for (const f of [logCdf, logExcess]) {
    for (const [i, z] of zs.entries())
      assert.ok(Number.isFinite(f(z)) && (i === 0 || f(z) > f(zs[i - 1])), `${z}`);
  }
});

test('the quantile inverts Φ to a relative 1e-12', () => {
  for (const p of [...range(280).map((i) => 10 ** -(i + 1)), ...range(99).map((i) => (i + 1) / 100)]) {
    close(cdf(quantile(p)) / p, 1, 1e-12, `p = ${p}`);
  }
  close(quantile(0.975), 1.959963984540054, 1e-14);
});

test.run();
