import { invalidOption } from '../options.js';
import { checkCall, checkIds } from '../search/arguments.js';
import { checkReference } from '../search/history.js';
import type { CallOptions } from '../search/vocabulary.js';

/** The options of `renderReport` and `renderPlots`. All text is shown as it is, and never read as markup. */
export interface ReportOptions extends CallOptions {
  /** The page's heading. */
  readonly title?: string | undefined;
  /** A name for each objective. */
  readonly objectives?: readonly string[] | undefined;
  /** The ids to show as the next candidates. By default, those that are pending. */
  readonly next?: ArrayLike<number> | undefined;
  /**
   * With several objectives, the point from which hypervolume is measured, in the user's units. By default it is
   * the policy's, or else each objective's worst measurement, made worse by a tenth of the measured range.
   */
  readonly reference?: readonly number[] | undefined;
  /** Remarks to list under the summary. */
  readonly notes?: readonly string[] | undefined;
  /**
   * Whether to work out column importance, which is the slowest part. By default it is left out, with a note,
   * when there are both very many columns and many measurements.
   */
  readonly importance?: boolean | undefined;
}

/** @internal */
export function checkOptions(call: string, options: ReportOptions, count: number, rows: number) {
  checkCall(call, options, ['title', 'objectives', 'next', 'reference', 'notes', 'importance']);
  const unnamed = count === 1 ? ['outcome'] : Array.from({ length: count }, (_, o) => `objective ${o}`);
  const { title = 'Search report', objectives = unnamed, notes = [], next, reference, importance } = options;
  if (typeof title !== 'string') throw invalidOption('title', 'a string', title);
  if (!isTexts(objectives) || objectives.length !== count)
    throw invalidOption('objectives', `an array with one name for each objective (${count})`, objectives);
  if (!isTexts(notes)) throw invalidOption('notes', 'an array of strings', notes);
  if (reference !== undefined && count === 1)
    throw invalidOption('reference', 'left out when there is one objective', reference);
  if (importance !== undefined && typeof importance !== 'boolean')
    throw invalidOption('importance', 'true or false', importance);
  return {
    title,
    names: [...objectives],
    notes: [...notes],
    next: next === undefined ? undefined : checkIds(next, rows),
    reference: reference === undefined ? undefined : checkReference(reference, count),
    importance,
  };
}

function isTexts(value: unknown): boolean {
  return Array.isArray(value) && [...value].every((item) => typeof item === 'string');
}
