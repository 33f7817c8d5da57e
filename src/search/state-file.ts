import { readFile } from 'node:fs/promises';
import writeFileAtomic from 'write-file-atomic';
import { BayescreenError, messageOf } from '../errors.js';
import type { State } from './state.js';

/**
 * Writes beside the path, flushes to disk and renames, so the file is always one whole state or another.
 * Writes to one path land in the order that they were asked for.
 */
export async function writeStateFile(path: string, state: State): Promise<void> {
  try {
    await writeFileAtomic(path, format(state));
  } catch (cause) {
    throw new BayescreenError('FILE_ACCESS', `The state cannot be written to ${path}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** One line for each field, and for each step and evaluation, so that people and `diff` can read it. */
function format(state: State): string {
  const fields = Object.entries(state).map(([key, value]) => {
    const long = Array.isArray(value) && typeof value[0] === 'object';
    const text = long
      ? `[\n${value.map((item) => `    ${JSON.stringify(item)}`).join(',\n')}\n  ]`
      : JSON.stringify(value);
    return `  "${key}": ${text}`;
  });
  return `{\n${fields.join(',\n')}\n}\n`;
}

/** The parsed file, not yet checked. */
export async function readStateFile(path: string): Promise<unknown> {
  let text: string;
  try {
    // An editor may have added a byte-order mark, which the decoder drops.
    text = new TextDecoder().decode(await readFile(path));
  } catch (cause) {
    throw new BayescreenError('FILE_ACCESS', `The state file ${path} cannot be read: ${messageOf(cause)}`, {
      cause,
    });
  }
  try {
    return JSON.parse(text);
  } catch (cause) {
    let fault = 'is not a saved bayescreen search: it is not JSON';
    if (text.trim() === '') fault = 'is empty, or was truncated';
    else if (text.trimStart().startsWith('{'))
      fault = `is truncated or damaged: it is not valid JSON (${messageOf(cause)})`;
    throw new BayescreenError('INVALID_STATE', `${path} ${fault}.`, { cause });
  }
}
