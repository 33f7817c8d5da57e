/** A cell as a format delivers it. A blank is `''`. */
export type RawCell = string | number;

/** Stands for a sheet's formula that has no stored value. */
export const UNCALCULATED = '#FORMULA!';

/** What a number's spelling says. */
export const Spelling = {
  plain: 0,
  /** `0.5`, `1,234.5`, `1,234,567`: the decimal mark is a point. */
  point: 1,
  comma: 2,
  /** `1.234`: a decimal point, unless the file has decimal commas. */
  maybePoint: 3,
  maybeComma: 4,
  percent: 5,
  /** Any number but zero that has no percent sign. */
  noPercent: 6,
  /** A whole number with more digits than a float64 keeps. */
  rounded: 7,
} as const;

const POWERS = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));
const UNGROUPED = /^[+-]?(?:\d+([.,])?|(?=[.,]\d)([.,]))(?:(?<=[.,])\d+)?(?:e[+-]?\d+)?$/i;
const GROUPED = /^([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?$/;

/** Reads decimal numbers as people write them. Without `decimal`, a lone point or comma is the decimal mark. */
export class NumberParser {
  /** The {@link Spelling} of the last number. */
  spelling: number = Spelling.plain;
  /** Whether the last number had a percent sign. It is read as written: `45%` is 45. */
  percent = false;

  constructor(private readonly decimal?: '.' | ',') {}

  /** The finite number that trimmed `text` spells, or `NaN`. */
  parse(text: string): number {
    this.percent = false;
    const first = text.charCodeAt(0);
    if (first > 57 && first < 128) return NaN;
    const start = first === 45 ? 1 : 0;
    let mantissa = 0;
    let mark = -1;
    for (let i = start; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code >= 48 && code <= 57) mantissa = mantissa * 10 + (code - 48);
      else if (mark < 0 && (code === 46 || code === 44)) mark = i;
      else return this.parseUnusual(text);
    }
    const digits = text.length - start - (mark < 0 ? 0 : 1);
    if (digits <= 0) return NaN;
    if (digits > 15) return this.parseUnusual(text);
    if (mark < 0) {
      this.spelling = Spelling.plain;
      return start ? -mantissa : mantissa;
    }
    const point = text.charCodeAt(mark) === 46;
    if (this.decimal === (point ? ',' : '.')) return this.parseUnusual(text);
    const places = text.length - mark - 1;
    const unsure = places === 3 && mark > start && mark - start <= 3 && text.charCodeAt(start) !== 48;
    this.spelling = (point ? Spelling.point : Spelling.comma) + (unsure ? 2 : 0);
    // Both operands are exact up to 15 digits, so the quotient is correctly rounded.
    return (start ? -mantissa : mantissa) / POWERS[places];
  }

  private parseUnusual(written: string): number {
    // Full-width forms, typographic dashes and the spaces that group digits. NFKC would also make 10³ into 103.
    let text = /[^ -~]/.test(written)
      ? written
          .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'))
          .replace(/[\u2010-\u2013\u2212]/g, '-')
          .replace(/[\u00a0\u2009\u202f]/g, ' ')
      : written;
    const percent = text.endsWith('%');
    if (percent) text = text.slice(0, -1).trimEnd();
    const value = this.parseAscii(text);
    this.percent = percent;
    return Number.isFinite(value) ? value : NaN;
  }

  private parseAscii(text: string): number {
    const ungrouped = UNGROUPED.exec(text);
    const lone = ungrouped?.[1] ?? ungrouped?.[2];
    if (ungrouped && !lone) {
      const value = Number(text);
      this.spelling = Number.isSafeInteger(value) || /e/i.test(text) ? Spelling.plain : Spelling.rounded;
      return value;
    }
    const grouped = GROUPED.exec(text);
    if (lone && lone === (this.decimal ?? lone)) {
      this.spelling = (lone === '.' ? Spelling.point : Spelling.comma) + (grouped ? 2 : 0);
      return Number(lone === '.' ? text : text.replace(',', '.'));
    }
    if (!grouped) return NaN;
    const [, whole, separator, written, fraction = ''] = grouped;
    const mark = written ?? { ',': '.', '.': ',' }[separator];
    if (mark && mark !== (this.decimal ?? mark)) return NaN;
    this.spelling = mark ? (mark === '.' ? Spelling.point : Spelling.comma) : Spelling.plain;
    return Number(`${whole.replaceAll(separator, '')}.${fraction}`);
  }
}

/** Text without the differences that nobody can see: outer spaces, padding and the form of accents. */
export function tidy(text: string): string {
  if (!/[^ -~]/.test(text)) return text.trim();
  return text
    .replace(/[\0\u200b\ufeff]/g, '')
    .trim()
    .normalize('NFC');
}

export const isBlank = (cell: RawCell | undefined): boolean =>
  cell === undefined || (typeof cell === 'string' && tidy(cell) === '');

/** Whether tidy text stands for a missing number. */
export const isMissing = (text: string): boolean => /^(|na|-?nan|#?n\/a|null|<na>)$/i.test(text);

export const isMark = (text: string): boolean => /^(pending|failed)$/i.test(text);

/** Any value of a typed format as a cell. */
export function rawCell(value: unknown): RawCell {
  if (value === null || value === undefined) return '';
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (value instanceof Date)
    return Number.isNaN(value.getTime()) ? '' : value.toISOString().replace(/T00:00:00\.000Z|(\.000)?Z/, '');
  if (value instanceof Uint8Array) return `0x${Buffer.from(value).toString('hex')}`;
  if (typeof value !== 'object') return String(value);
  return JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item));
}
