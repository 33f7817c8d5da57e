import { show } from '../../errors.js';
import type { Column, NumberColumn } from '../column.js';
import { isLabel } from '../labels.js';
import { isMark, isMissing, NumberParser, Spelling, UNCALCULATED } from './cells.js';
import { type ColumnBuilder, codeArray } from './column-builder.js';
import { counted, invalid, setting } from './messages.js';

/** Names a cell as the user finds it: the file, the line and the column. */
export type Locate = (row: number, column: string) => string;

export type Kind = 'number' | 'boolean' | 'text';

/** What is no level of a category: infinities, overflows, spreadsheet errors and uncalculated formulas. */
const BROKEN =
  /^([+-]?(inf|infinity|∞|[\d.]+e\+?\d{3,})|#(div\/0!|value!|ref!|name\?|num!|null!|formula!|#+))$/i;
/** A number in a form that is not read: `(3.5)`, `3.5-`, `<0.1`, `$5`, `3O`. */
const NEARLY_A_NUMBER = /^(\([\d.,]+\)|[\d.,]+-|[<>≤≥~≈$€£¥] ?-?[\d.,]+|-?\d[\d.,]*[oO][\d.,oO]*)$/;

const isBoolean = (word: string) => /^(true|false)$/i.test(word);

/** Whether `strays` cells among `regular` ones are few enough to be slips. */
const areSlips = (strays: number, regular: number) =>
  regular > 0 && (strays === 1 || strays <= Math.min(3, regular / 2) || strays <= regular / 9);

function hasDistinctNumbers(column: ColumnBuilder, least: number): boolean {
  if (column.numberCount < least) return false;
  const seen = new Set<number>();
  for (let row = 0; row < column.rows && seen.size < least; row++) {
    if (!column.codes[row]) seen.add(column.numbers[row]);
  }
  return seen.size >= least;
}

/** Decides what a column holds. Throws where it is numbers, or true and false, with slips among them. */
export function kindOf(column: ColumnBuilder, outcome: boolean, locate: Locate): Kind {
  if (column.numerals === 'none') return 'text';
  if (column.numerals === 'plain') return column.words.some(Boolean) ? 'text' : 'number';
  const { name, words, numberCount } = column;
  const counts = column.wordCounts();
  const cellsOf = (test: (word: string) => boolean) =>
    words.reduce((sum, word, index) => (test(word) ? sum + counts[index] : sum), 0);
  const slip = (test: (word: string) => boolean, problem: string, advice: string) => {
    const index = words.findIndex(test);
    const others = cellsOf(test) - 1;
    const more = others ? `, nor ${others === 1 ? 'is' : 'are'} ${counted(others, 'more cell')}` : '';
    const row = column.codes.indexOf(index + 1);
    const units =
      row === 0 && others === 0 && !/\d/.test(words[index]) ? ' If this is a row of units, delete it.' : '';
    const fix =
      words[index] === UNCALCULATED
        ? 'Open the file in a spreadsheet and save it, so that its formulas are calculated.'
        : advice;
    return invalid(locate(row, name), `${show(words[index])} is not ${problem}${more}. ${fix}${units}`);
  };
  const orText = `Correct it, or read the column as text with ${setting('text', name)}.`;

  // Among no numbers, Na is sodium.
  const isStray = (word: string) =>
    !(isMissing(word) || isMark(word)) || (word === 'Na' && numberCount === 0 && !outcome);
  const strays = words.filter(isStray);
  if (strays.length === 0) return 'number';
  if (outcome) throw slip(isStray, 'a number', 'An outcome is a number, a blank, NA, "pending" or "failed".');
  if (strays.every((word) => BROKEN.test(word))) throw slip(isStray, 'a finite number', orText);
  const lenient = new NumberParser();
  if (strays.every((word) => !Number.isNaN(lenient.parse(word))))
    throw slip(isStray, `a number with the decimal mark of ${setting('decimal')}`, orText);
  if (numberCount > 0) {
    if (
      areSlips(cellsOf(isStray), numberCount) ||
      strays.every((word) => NEARLY_A_NUMBER.test(word) || BROKEN.test(word)) ||
      hasDistinctNumbers(column, Math.max(10, 3 * strays.length))
    )
      throw slip(isStray, 'a number', orText);
    return 'text';
  }
  if (words.every(isBoolean)) return 'boolean';
  const isOther = (word: string) => !isBoolean(word) && !isMissing(word);
  const others = cellsOf(isOther);
  if (others > 0 && cellsOf(isBoolean) > 2 && areSlips(others, cellsOf(isBoolean)))
    throw slip(isOther, 'true or false', orText);
  return 'text';
}

/** Refuses `45%` beside `0.45`, where either may be meant for the other. Zero is the same in both. */
export function checkPercents(column: ColumnBuilder, locate: Locate): void {
  const percents = column.spellings[Spelling.percent];
  const bare = column.spellings[Spelling.noPercent];
  if (!percents || !bare) return;
  const [odd, has] = bare.count <= percents.count ? [bare, 'no'] : [percents, 'a'];
  throw invalid(
    locate(odd.row, column.name),
    `${show(odd.text)} has ${has} percent sign, unlike other numbers of the column. Write them all alike.`,
  );
}

function numberColumn({ name, rows, numbers, codes, words }: ColumnBuilder): NumberColumn {
  const values = new Float64Array(rows);
  values.set(numbers.subarray(0, rows));
  const marks = new Map<number, 'pending' | 'failed'>();
  const markOf = words.map((word) => isMark(word) && (word.toLowerCase() as 'pending' | 'failed'));
  for (let row = 0; row < Math.min(rows, codes.length); row++) {
    if (codes[row] === 0) continue;
    values[row] = NaN;
    const mark = markOf[codes[row] - 1];
    if (mark) marks.set(row, mark);
  }
  return marks.size > 0 ? { kind: 'number', name, values, marks } : { kind: 'number', name, values };
}

/** The finished column. Text must have been collected without numbers. */
export function finishColumn(column: ColumnBuilder, kind: Kind): Column {
  if (kind === 'number') return numberColumn(column);
  const { name, rows, words } = column;
  const recoded = <T extends { [row: number]: unknown }>(into: T, codeOf: (index: number) => T[number]) => {
    for (let row = 0; row < rows; row++) into[row] = codeOf(column.codes[row] - 1);
    return into;
  };
  if (kind === 'boolean') {
    const truth = words.map((word) => Number(word.toLowerCase() === 'true'));
    return { kind, name, values: recoded(new Uint8Array(rows), (index) => truth[index]) };
  }
  if (column.numerals === 'any' && words.every((word) => isBoolean(word) || isMissing(word))) {
    // True and false with gaps are three levels, however each is spelt.
    const spelt = words.map((word) => (isBoolean(word) ? word.toLowerCase() : word));
    const levels = [...new Set(spelt)];
    const codes = recoded(new Uint8Array(rows), (index) => levels.indexOf(spelt[index]));
    return { kind: 'category', name, levels, codes };
  }
  if (isLabel(words.length, rows)) {
    const values = words.length === rows ? words : recoded(new Array<string>(rows), (index) => words[index]);
    return { kind: 'label', name, values };
  }
  const codes = recoded(codeArray(words.length - 1, rows), (index) => index);
  return { kind: 'category', name, levels: words, codes };
}
