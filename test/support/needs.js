import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * Returns `test` when what it needs is present. Otherwise its tests are skipped with a line that says why,
 * or fail when `CI` is set.
 */
export function needs(test, what, present) {
  if (present) return test;
  return (title) => {
    if (process.env.CI) {
      test(title, () => {
        throw new Error(`CI is set, and this test needs ${what}.`);
      });
    } else {
      console.log(`skipped, needs ${what}: ${title}`);
      test.skip(title, () => {});
    }
  };
}

const folder = process.env.BAYESCREEN_DATA ?? fileURLToPath(new URL('../../../shared/data', import.meta.url));

/** The path of one of the public tables. */
export const dataFile = (name) => join(folder, name);

export const needsData = (test) =>
  needs(test, 'the public tables (set BAYESCREEN_DATA)', existsSync(dataFile('s5-210.csv')));
