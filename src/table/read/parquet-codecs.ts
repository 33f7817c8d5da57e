import type { Compressors } from 'hyparquet';
import { compressors as all } from 'hyparquet-compressors';

/** The LZ4 decoder refuses an empty page, which is the dictionary of a column of nulls. */
export const compressors: Compressors = {
  ...all,
  LZ4_RAW: (input, size) => (size > 0 && all.LZ4_RAW?.(input, size)) || new Uint8Array(0),
};
