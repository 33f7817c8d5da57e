import { show } from '../../errors.js';
import { Spelling } from './cells.js';
import type { ColumnBuilder } from './column-builder.js';
import type { Locate } from './column-kind.js';
import { ambiguous, invalid, setting } from './messages.js';

interface DecimalMark {
  mark: '.' | ',';
  /** Whether the other mark separates thousands in cells that were read as decimals. */
  misread: boolean;
}

/**
 * Decides a file's decimal mark from its numeric columns. `1.234` and `1,234` follow the numbers that can be
 * read only one way. With no such number, `1.234` is a decimal unless semicolons separate the cells.
 */
export function decimalMark(columns: ColumnBuilder[], semicolons: boolean, locate: Locate): DecimalMark {
  const find = (spelling: number, among = columns) => {
    const having = among.filter((column) => column.spellings[spelling]);
    const first = having[0]?.spellings[spelling];
    if (!first) return undefined;
    const count = having.reduce((sum, column) => sum + (column.spellings[spelling]?.count ?? 0), 0);
    return { ...first, count, name: having[0].name, place: locate(first.row, having[0].name) };
  };
  const unsettled = ({ place, text }: { place: string; text: string }) =>
    ambiguous(
      place,
      `the mark in ${show(text)} may be a decimal mark or separate thousands. Name the decimal mark with ${setting('decimal', '.')} or ${setting('decimal', ',')}.`,
    );

  const [points, commas] = [find(Spelling.point), find(Spelling.comma)];
  if (points && commas) {
    const [odd, usual, has] =
      commas.count <= points.count ? [commas, points, 'comma'] : [points, commas, 'point'];
    throw invalid(
      odd.place,
      `${show(odd.text)} has a decimal ${has}, unlike ${show(usual.text)} in column ${show(usual.name)}. Correct it, or read the column as text with ${setting('text', odd.name)}.`,
    );
  }
  if (!points && !commas) {
    const unsure = find(Spelling.maybeComma) ?? (semicolons ? find(Spelling.maybePoint) : undefined);
    if (unsure) throw unsettled(unsure);
    return { mark: '.', misread: false };
  }
  const [sure, maybe, grouping] = points
    ? [Spelling.point, Spelling.maybePoint, Spelling.maybeComma]
    : [Spelling.comma, Spelling.maybeComma, Spelling.maybePoint];
  // Beside small decimals, 1,234 is as likely a slip for 1.234 as it is a thousand times more.
  const suspects = columns.filter(
    ({ spellings, numbers, rows }) =>
      spellings[grouping] &&
      (spellings[sure] || spellings[maybe]) &&
      !numbers.subarray(0, rows).some((value) => Math.abs(value) >= 1000),
  );
  const suspect = find(grouping, suspects);
  if (suspect) throw unsettled(suspect);
  return { mark: points ? '.' : ',', misread: find(grouping) !== undefined };
}
