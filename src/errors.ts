/** The stable cause of a {@link BayescreenError}. Later releases may add codes. */
export type ErrorCode =
  /** An option is unknown, or its value is not allowed. */
  | 'INVALID_OPTION'
  /** Candidates or points are empty, ragged, not finite or of an unknown kind. */
  | 'INVALID_CANDIDATES'
  /** An id is not a row of the pool, or is in the wrong state for the call. */
  | 'INVALID_ID'
  /** An outcome is not a finite number, `null` or `NaN`, or the count of outcomes is wrong. */
  | 'INVALID_VALUE'
  /** A file cannot be opened or written. */
  | 'FILE_ACCESS'
  /** A table's content is malformed. */
  | 'INVALID_TABLE'
  /** A table can be read in more than one way; an option settles it. */
  | 'AMBIGUOUS_TABLE'
  /** No column has the given name. */
  | 'UNKNOWN_COLUMN'
  /** The input is past a stated limit. */
  | 'LIMIT_EXCEEDED'
  /** The call needs a model, and nothing has been measured. */
  | 'NO_OBSERVATIONS'
  /** Saved state is truncated, malformed or from a newer release. */
  | 'INVALID_STATE'
  /** The candidates are not the ones that the state or the job was made for. */
  | 'CANDIDATES_DIFFER'
  /** Another run holds the state file. */
  | 'STATE_LOCKED'
  /** A backend that was asked for by name cannot run here. */
  | 'BACKEND_UNAVAILABLE'
  /** A device or a thread failed while it worked. */
  | 'BACKEND_FAILED'
  /** The first evaluations of a campaign all failed. */
  | 'EVALUATION_FAILED'
  /** Redis, its packages or its workers cannot be reached. */
  | 'CLUSTER_UNAVAILABLE'
  /** The caller's signal aborted the call; `cause` holds the signal's reason. */
  | 'ABORTED'
  /** The policy was disposed of. */
  | 'DISPOSED';

/** The one error that the library throws. Branch on `code`; `message` is for people and may change. */
export class BayescreenError extends Error {
  override readonly name = 'BayescreenError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** Throws `ABORTED` once the signal has fired. */
export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted)
    throw new BayescreenError('ABORTED', 'The call was aborted.', { cause: signal.reason });
}

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A user's value as it should appear in a message: text is quoted, and long values are cut. */
export function show(value: unknown): string {
  let text: string;
  if (typeof value === 'string') text = JSON.stringify(value);
  else if (Array.isArray(value)) text = `[${value.slice(0, 8).map(show).join(', ')}]`;
  else if (typeof value === 'object' && value !== null) text = 'an object';
  else if (typeof value === 'function') text = 'a function';
  else text = typeof value === 'bigint' ? `${value}n` : String(value);
  return text.length > 80 ? `${text.slice(0, 79)}…` : text;
}
