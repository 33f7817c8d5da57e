import { spawnSync } from 'node:child_process';
import * as assert from 'uvu/assert';

/** A module's address, quoted for use in a child's source. */
export const moduleAt = (path) => JSON.stringify(new URL(`../../../${path}`, import.meta.url).href);

/** Runs a module in a child process, which must exit with 0 by itself and write no errors. Gives its output. */
export function runChild(source, env = {}) {
  const { status, signal, stdout, stderr } = spawnSync(
    process.execPath,
    ['--input-type=module', '-e', source],
    {
      cwd: new URL('../../..', import.meta.url),
      env: { ...process.env, FORCE_COLOR: undefined, ...env },
      encoding: 'utf8',
      timeout: 60_000,
    },
  );
  assert.equal({ status, signal, stderr }, { status: 0, signal: null, stderr: '' });
  return stdout;
}
