import { NumberParser, type RawCell, Spelling, tidy } from './cells.js';

/** A `Map` holds at most 2²⁴ entries. */
const MAP_SIZE = 1 << 23;

type Codes = Uint8Array | Uint16Array | Uint32Array;

/** The narrowest array that can hold codes up to `largest`. */
export function codeArray(largest: number, length: number): Codes {
  return new (largest < 1 << 8 ? Uint8Array : largest < 1 << 16 ? Uint16Array : Uint32Array)(length);
}

/** A copy of `text`. V8 keeps a substring as a view of its parent, which would keep every chunk alive. */
const detached = (text: string) => (text.length < 13 ? text : ` ${text}`.slice(1));

/** A number that loses nothing as a float. A code such as 007 is not one. */
const PLAIN = /^-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]\d\d?)?$/i;

/** Which cells are taken for numbers. The others are kept as words. */
type Numerals = 'any' | 'plain' | 'none';

/** How often something occurs in a column, and its first occurrence. */
interface Tally {
  count: number;
  row: number;
  text: string;
}

/** Collects the cells of one column, before its kind is known: numbers as floats, and the rest as words. */
export class ColumnBuilder {
  rows = 0;
  /** How many cells are numbers. */
  numberCount = 0;
  /** The number in each row that has one. It may end before `rows`, or after. */
  numbers = new Float64Array(0);
  /** For each row, 1 + its index in `words`, or 0 for a number. It may end before `rows`, or after. */
  codes: Codes = new Uint8Array(0);
  readonly words: string[] = [];
  /** The numbers of each {@link Spelling} but the plain one. */
  readonly spellings: (Tally | undefined)[] = [];
  private readonly indexes = [new Map<string, number>()];
  private readonly parser?: NumberParser;

  constructor(
    readonly name: string,
    readonly numerals: Numerals,
    decimal?: '.' | ',',
  ) {
    if (numerals === 'any') this.parser = new NumberParser(decimal);
  }

  add(cell: RawCell): void {
    const { parser } = this;
    if (this.numerals === 'plain') {
      this.addPlain(cell);
      return;
    }
    if (typeof cell === 'number') {
      if (parser && cell !== 0) this.tally(Spelling.noPercent, cell);
      if (parser) this.addNumber(cell);
      else this.addWord(String(cell));
      return;
    }
    let text = cell;
    let value = parser ? parser.parse(text) : NaN;
    if (Number.isNaN(value)) {
      const known = this.indexes[0].get(text);
      if (known !== undefined) {
        this.addCode(known);
        return;
      }
      text = tidy(cell);
      if (parser && text !== cell) value = parser.parse(text);
    }
    if (!parser || Number.isNaN(value)) this.addWord(text);
    else {
      if (parser.spelling !== Spelling.plain) this.tally(parser.spelling, text);
      if (parser.percent) this.tally(Spelling.percent, text);
      else if (value !== 0) this.tally(Spelling.noPercent, text);
      this.addNumber(value);
    }
  }

  /** Adds blanks until the column has `rows` rows. */
  pad(rows: number): void {
    while (this.rows < rows) this.addWord('');
  }

  /** How many rows hold each word. */
  wordCounts(): Uint32Array {
    const counts = new Uint32Array(this.words.length + 1);
    const end = Math.min(this.rows, this.codes.length);
    for (let row = 0; row < end; row++) counts[this.codes[row]]++;
    return counts.subarray(1);
  }

  /** Frees the cells, so that a table is never in memory twice. */
  release(): void {
    this.numbers = new Float64Array(0);
    this.codes = new Uint8Array(0);
    this.indexes.length = 0;
  }

  private addPlain(cell: RawCell): void {
    const text = typeof cell === 'number' ? undefined : tidy(cell);
    if (text === undefined || PLAIN.test(text)) this.addNumber(Number(text ?? cell));
    else this.addWord(text);
  }

  private tally(spelling: number, cell: RawCell): void {
    const tally = this.spellings[spelling];
    if (tally) tally.count++;
    else this.spellings[spelling] = { count: 1, row: this.rows, text: detached(String(cell)) };
  }

  private addNumber(value: number): void {
    if (this.rows >= this.numbers.length) {
      const grown = new Float64Array(2 * this.rows + 64);
      grown.set(this.numbers);
      this.numbers = grown;
    }
    this.numbers[this.rows++] = value;
    this.numberCount++;
  }

  private addWord(text: string): void {
    let code: number | undefined;
    for (const index of this.indexes) code ??= index.get(text);
    if (code === undefined) {
      const word = detached(text);
      code = this.words.push(word);
      if (code % MAP_SIZE === 0) this.indexes.push(new Map());
      this.indexes[this.indexes.length - 1].set(word, code);
      if (code === 1 << 8 || code === 1 << 16) this.resizeCodes(this.codes.length);
    }
    this.addCode(code);
  }

  private addCode(code: number): void {
    if (this.rows >= this.codes.length) this.resizeCodes(2 * this.rows + 64);
    this.codes[this.rows++] = code;
  }

  private resizeCodes(length: number): void {
    const resized = codeArray(this.words.length, length);
    resized.set(this.codes);
    this.codes = resized;
  }
}
