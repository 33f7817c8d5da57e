// The files that commands write.
import { accessSync, constants, fstatSync, realpathSync, type Stats, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BayescreenError, messageOf } from '../errors.js';
import { usage } from './failure.js';

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

export function isFile(path: string): boolean {
  return statOf(path)?.isFile() ?? false;
}

/** The absolute path without links, whether or not the file exists yet. */
export function realPath(path: string): string {
  try {
    return statOf(path) ? realpathSync(path) : join(realpathSync(dirname(path)), basename(path));
  } catch {
    return resolve(path);
  }
}

/** Equal for any two names of one file. */
function identity(path: string): string {
  if (!statOf(path)) return realPath(path);
  const { dev, ino } = statSync(path, { bigint: true });
  return ino === 0n ? realPath(path) : `${dev}:${ino}`;
}

function allowsWriting(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function whyUnwritable(flag: string, path: string): string | undefined {
  if (path === '') return 'the name is empty';
  const stats = statOf(path);
  if (stats?.isDirectory() || /[/\\]$/.test(path)) return 'it is a folder';
  if (stats && !allowsWriting(path)) return 'it is read-only';
  if (stats && !stats.isFile()) return flag === '--state' ? 'it is not a regular file' : undefined;
  const folder = dirname(realPath(path));
  if (!statOf(folder)?.isDirectory()) return `the folder ${folder} does not exist`;
  return allowsWriting(folder) ? undefined : `the folder ${folder} is read-only`;
}

/** Endings that promise a format which no command writes. */
const OTHER_FORMATS = /\.(xlsx?|ods|parquet|npy|tsv|gz|pdf|png|svg)$/i;

/** Standard output, when a shell has redirected it to a file. */
function outputIdentity(): string | undefined {
  const stats = fstatSync(1, { bigint: true });
  return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}

type Paths = Readonly<Record<string, string | undefined>>;

/** Refuses outputs that cannot be written, or that would replace an input or each other. Keys name them. */
export function checkOutputs(inputs: Paths, outputs: Paths): void {
  const taken = new Map<string, string>();
  for (const [name, path] of Object.entries(inputs)) if (path !== undefined) taken.set(identity(path), name);
  const redirected = taken.get(outputIdentity() ?? '');
  if (redirected) throw usage(`Standard output goes into ${redirected}. Send it to another file.`);
  for (const [flag, path] of Object.entries(outputs)) {
    if (path === undefined) continue;
    const other = taken.get(identity(path));
    if (other) throw usage(`${flag} ${path} would overwrite ${other}. Choose another name.`);
    const ending = OTHER_FORMATS.exec(path)?.[0];
    if (ending)
      throw usage(`${flag} cannot write ${ending} files. Tables are .csv, reports .html and states .json.`);
    const fault = whyUnwritable(flag, path);
    if (fault) throw new BayescreenError('FILE_ACCESS', `${flag} ${path} cannot be written: ${fault}.`);
    taken.set(identity(path), `the file of ${flag}`);
  }
}

/** Replaces a file atomically. A pipe or a device is written to, never replaced. */
export async function writeOutput(path: string, text: string): Promise<void> {
  try {
    if (statOf(path)?.isFile() === false) writeFileSync(path, text);
    else await (await import('write-file-atomic')).default(path, text);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'EPIPE') return;
    throw new BayescreenError('FILE_ACCESS', `${path} cannot be written: ${messageOf(cause)}`, { cause });
  }
}
