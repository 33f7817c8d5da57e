import * as assert from 'uvu/assert';

/** Each value is within `tolerance` × (1 + |expected|) of the expected one. Takes numbers or arrays. */
export function close(actual, expected, tolerance, label = 'value') {
  const [got, want] = typeof expected === 'number' ? [[actual], [expected]] : [actual, expected];
  assert.is(got.length, want.length, `${label}: lengths differ`);
  for (let i = 0; i < want.length; i++) {
    const near = got[i] === want[i] || Math.abs(got[i] - want[i]) <= tolerance * (1 + Math.abs(want[i]));
    assert.ok(near, `${label}[${i}] is ${got[i]}, expected ${want[i]} within ${tolerance}`);
  }
}

/** `call` throws or rejects with a BayescreenError of this code, whose message matches every pattern. */
export async function fails(call, code, ...patterns) {
  let error;
  try {
    await call();
  } catch (thrown) {
    error = thrown;
  }
  assert.ok(error, `expected ${code}, but nothing was thrown`);
  assert.is(error.code, code, `expected ${code}, got ${error.stack}`);
  assert.is(error.name, 'BayescreenError');
  for (const pattern of patterns) assert.match(error.message, pattern, `${error.message} lacks ${pattern}`);
  return error;
}
