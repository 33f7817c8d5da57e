import type { CandidateSource } from '../kernels/engine.js';
import { checkSpan } from './cells.js';

/** `count` rows of a source from `start`, numbered from 0. Nothing is copied. */
export function sliceSource(source: CandidateSource, start: number, count: number): CandidateSource {
  checkSpan(start, count, source.rows);
  return {
    rows: count,
    layout: source.layout,
    width: source.width,
    read(from, length, out) {
      checkSpan(from, length, count);
      source.read(start + from, length, out);
    },
  };
}
