import { BayescreenError, type ErrorCode, messageOf } from '../errors.js';
import { warn } from './terminal.js';

/** Every other code is the fault of the input or of the usage. */
const NOT_THE_USERS: readonly ErrorCode[] = [
  'BACKEND_UNAVAILABLE',
  'BACKEND_FAILED',
  'EVALUATION_FAILED',
  'CLUSTER_UNAVAILABLE',
  'ABORTED',
  'DISPOSED',
];

/** The error for flags that cannot be used as they were given. */
export function usage(message: string): BayescreenError {
  return new BayescreenError('INVALID_OPTION', message);
}

/** Prints one message and sets the exit code. */
export function fail(error: unknown): void {
  const clear = process.stderr.isTTY ? '\r\x1b[K' : '';
  process.stderr.write(clear);
  warn(`error: ${messageOf(error)}`);
  process.exitCode = error instanceof BayescreenError && !NOT_THE_USERS.includes(error.code) ? 2 : 1;
}
