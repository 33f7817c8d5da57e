import { show } from '../../errors.js';
import { isMark, isMissing, NumberParser, type RawCell, tidy } from './cells.js';
import { ambiguous, counted, setting } from './messages.js';
import type { ReadOptions } from './options.js';

/** A row that is not blank, and the line on which it starts. */
export interface Row {
  cells: RawCell[];
  line: number;
}

/** Where a table starts among the first rows of a file. */
export interface Start {
  /** The index of its first row. */
  index: number;
  /** Whether that row is a header. */
  header: boolean;
}

interface Profile {
  line: number;
  texts: string[];
  filled: number;
  /** Its cells in the table's numeric columns that are numbers or stand for one, and those that do not. */
  numbers: string[];
  words: string[];
}

/** Whether a row starts like a comment. `#`, `#A1` and `# 12` are common cells. */
export const isComment = ({ cells: [first] }: Row): boolean =>
  typeof first === 'string' && /^\s*(#+\s+(?!\d+\s*$)\S|##+[^#\s]|\/\/\s|```)/.test(first);

const startsLikeNumber = (text: string) => /^[-+.]?\d/.test(text);

function profile(rows: Row[]): { profiles: Profile[]; numeric: boolean; width: number } {
  const parser = new NumberParser();
  const isNumber = (text: string) => !Number.isNaN(parser.parse(text));
  const standsForNumber = (text: string) => isMissing(text) || isMark(text);
  const texts = rows.map(({ cells }) => cells.map((cell) => tidy(String(cell))));
  // Titles are at the top, so the later half shows what the table's rows are like.
  const body = texts.slice(texts.length >> 1);
  const numeric: boolean[] = [];
  let width = 0;
  for (let column = 0; body.some((row) => column < row.length); column++) {
    const cells = body.map((row) => row[column]).filter(Boolean);
    const numbers = cells.filter(isNumber).length;
    numeric.push(numbers > 0 && 2 * numbers >= cells.filter((text) => !standsForNumber(text)).length);
    if (2 * cells.length > body.length) width++;
  }
  const profiles = texts.map((row, index) => {
    const judged = row.filter((text, column) => text && numeric[column]);
    const words = judged.filter((text) => !isNumber(text) && !standsForNumber(text));
    // Beside other names, Na and NA are sodium and a numerical aperture.
    const names = words.some((word) => !startsLikeNumber(word));
    const numbers = judged.filter((text) => isNumber(text) || (!names && standsForNumber(text)));
    return { line: rows[index].line, texts: row, filled: row.filter(Boolean).length, numbers, words };
  });
  return { profiles, numeric: numeric.includes(true), width };
}

/** The fullest of the rows that hold the most of the columns' names that the user gave. */
function rowWithNames(profiles: Profile[], { outcomes = [], text = [] }: ReadOptions): Profile | undefined {
  const wanted = new Set([...outcomes, ...text].map((name) => tidy(name).toLowerCase()));
  const matches = (row: Profile) =>
    row.texts.filter((cell) => !/^\d*$/.test(cell) && !isMark(cell) && wanted.has(cell.toLowerCase())).length;
  return profiles
    .filter(matches)
    .sort((a, b) => matches(b) - matches(a) || named(b) - named(a))
    .at(0);
}

/** The fullest row of words above the first full row of numbers. */
function rowOfWords(
  profiles: Profile[],
  width: number,
  place: (line: number) => string,
): Profile | undefined {
  const extent = (row: Profile) => row.texts.findLastIndex(Boolean);
  let best: Profile | undefined;
  let gap = false;
  for (const [index, row] of profiles.entries()) {
    gap ||= index > 0 && row.line > profiles[index - 1].line + 1;
    if (row.numbers.length > 0 && row.filled >= width) break;
    if (row.numbers.length > 0 || row.words.length === 0 || isTitle(row, width)) continue;
    if (best) {
      // Below a header, a cell such as 1o is a slip in the first row.
      if (row.words.some(startsLikeNumber)) break;
      if (named(row) < named(best) + (gap ? 0 : 1)) continue;
      if (best.filled > 1 && row.words.length <= best.words.length && extent(row) <= extent(best)) {
        throw ambiguous(
          place(row.line),
          `${show(row.words[0])} is above numbers, so this row may be the header or a candidate with a typo. Correct it, or for a header give ${setting('skipRows', row.line - 1)}.`,
        );
      }
    }
    [best, gap] = [row, false];
  }
  return best;
}

/** A header's first cell is blank above an index. */
const named = (row: Profile) => row.filled + (row.texts[0] ? 0 : 1);

const isTitle = (row: Profile, width: number) =>
  row.numbers.length === 0 && (2 * named(row) < width || (named(row) === 1 && width > 1));

/** Finds the header, or the first row of a table that has none. `rows` holds no comments. */
export function findStart(rows: Row[], options: ReadOptions, place: (line: number) => string): Start {
  const { header, skipRows } = options;
  if (header === false || (header && skipRows !== undefined)) return { index: 0, header };
  const { profiles, numeric, width } = profile(rows);
  const searched = skipRows === undefined ? profiles : profiles.slice(0, 1);
  const names = rowWithNames(searched, options) ?? rowOfWords(searched, width, place);
  if (names) return { index: profiles.indexOf(names), header: true };

  // Without numbers, a row of names is told from a title by its length alone.
  const widest = numeric ? width : Math.max(width, ...profiles.slice(0, 10).map((row) => row.filled));
  const afterGap = (row: Profile, index: number) => index > 0 && row.line > profiles[index - 1].line + 1;
  const fullest = searched.findIndex((row) => row.filled >= widest);
  const index =
    !numeric && fullest > 0 && afterGap(profiles[fullest], fullest) && profiles[0].texts[0]
      ? fullest
      : Math.max(
          0,
          searched.findIndex((row) => !isTitle(row, widest)),
        );
  const first = profiles[index];
  if (header) return { index, header };

  const unsure = (why: string) =>
    ambiguous(
      place(first.line),
      `${why}, so it may be a header or a candidate. Give ${setting('header', true)} or ${setting('header', false)}; if it is neither, ${setting('skipRows')}.`,
    );
  if (!numeric) {
    const repeats = (text: string, column: number) =>
      profiles.slice(index + 1).some((row) => row.texts[column] === text);
    if (first.texts.every(repeats)) throw unsure('every cell of the first row comes again below it');
    return { index, header: true };
  }
  if (first.words.length > first.numbers.length) return { index, header: true };
  if (first.words.length > 0)
    throw unsure(
      `the first row has both ${show(first.words[0])} and ${show(first.numbers[0])} above numbers`,
    );
  // pandas writes 0, 1, 2, … above columns that have no names.
  const counts = (from: number) => first.texts.slice(from).every((text, column) => text === String(column));
  if (first.texts[0] === '' && counts(1)) return { index, header: true };
  if (first.texts.length > 2 && counts(0)) throw unsure('the first row counts 0, 1, 2');
  const above = profiles[index - 1];
  if (above?.line === first.line - 1) {
    throw ambiguous(
      place(above.line),
      `${show(above.texts.find(Boolean))} may be a title or a header: the line has ${counted(above.filled, 'cell')}, and the next has ${first.filled}. For a title give ${setting('skipRows', above.line)}; for a header check ${setting('delimiter')}.`,
    );
  }
  // A header may have only blanks below its last names: outcomes that are not measured yet.
  const overBlanks = first.texts.find(
    (text, column) =>
      /^\p{L}/u.test(text) &&
      !isMissing(text) &&
      !isMark(text) &&
      profiles.length > index + 1 &&
      profiles.slice(index + 1).every((row) => !row.texts[column]),
  );
  if (overBlanks && first.numbers.length > 0)
    throw unsure(`the first row has numbers and ${show(overBlanks)}`);
  if (first.numbers.length === 0) {
    // Only blanks above the numbers: either names with gaps, or a candidate that is not measured yet.
    throw unsure('the first row is blank above every column of numbers');
  }
  return { index, header: false };
}
