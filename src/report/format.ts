// Numbers and names as a reader sees them.

/** The least and greatest of the finite values; `[Infinity, -Infinity]` when there is none. */
export function extent(values: Iterable<number>): [number, number] {
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  return [least, most];
}

/** At most `digits` significant digits, with an exponent where that is shorter. A dash stands for no number. */
export function formatNumber(value: number, digits: number): string {
  if (!Number.isFinite(value)) return '–';
  const rounded = Number(value.toPrecision(Math.min(digits, 17)));
  const [plain, scientific] = [String(rounded), rounded.toExponential().replace('e+', 'e')];
  const extreme = Math.abs(rounded) >= 1e6 || Math.abs(rounded) < 1e-4;
  return extreme && scientific.length < plain.length ? scientific : plain;
}

/** The leading digits that all the values share, which must be shown before any that tell them apart. */
export function sharedDigits(values: Iterable<number>): number {
  const [least, most] = extent(values);
  if (!(most > least)) return 0;
  return Math.max(0, Math.floor(Math.log10(Math.max(-least, most) / (most - least))));
}

/** Cuts text after `most` code points. */
export function shorten(text: string, most: number): string {
  const points = [...text.slice(0, 2 * most + 1)];
  return points.length > most ? `${points.slice(0, most - 1).join('')}…` : text;
}

/** Estimates a line's width in ems. No font is at hand, so it errs on the wide side. */
export function widthOf(text: string): number {
  let width = 0;
  for (const character of text) {
    if (/\p{M}/u.test(character)) continue;
    if (character >= '\u1100' || /[MWmw@%]/.test(character)) width += 1;
    else if (/[ .,:;'|()[\]fijlrt-]/.test(character)) width += 0.36;
    else width += /[\p{Lu}\p{Sm}&#]/u.test(character) ? 0.8 : 0.63;
  }
  return width;
}

/** One line of at most `ems`. It is cut in the middle, since long names often differ only at their ends. */
export function fitLine(text: string, ems: number): string {
  const line = text.replace(/\s+/g, ' ').trim();
  if (widthOf(line) <= ems) return line;
  const points = [...line];
  for (let keep = Math.min(points.length - 1, Math.ceil(3 * ems)); ; keep--) {
    const tail = Math.floor(keep / 3);
    const cut = [...points.slice(0, keep - tail), '…', ...points.slice(points.length - tail)].join('');
    if (keep <= 1 || widthOf(cut) <= ems) return cut;
  }
}
