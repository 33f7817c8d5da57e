import { show } from '../../errors.js';
import type { Column } from '../column.js';
import { FEWEST_LABEL_ROWS, isNearlyDistinct } from '../labels.js';
import { counted, shellWord } from './messages.js';

/** A name that only ends in "index" is often a property, such as a viscosity index. */
const INDEX_NAME = /^(#|no\.?|nr\.?|row|run|index|column_1|unnamed: 0)$|(^|[\W_])(idx|id|entry)($|[\W_])/i;
const NUMBER_WITH_UNIT = /^([$€£¥] ?-?\d[\d.,]*|-?\d[\d.,]*( \S{1,6}|[°µ℃]\S{0,3}))$/;
const DATE = /^(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[./]\d\d?[./]\d{4})([T ][\d:.]+)?$/;
const MOST_LEVELS_COMPARED = 200;

/** Whole numbers that differ in every row, and either nearly fill their range or are named like an index. */
function looksLikeIndex(name: string, values: Float64Array): boolean {
  const named = INDEX_NAME.test(name);
  if (values.length < (named ? 2 : 8)) return false;
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isInteger(value)) return false;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  const range = most - least + 1;
  if (range < values.length || (!named && range > 1.25 * values.length)) return false;
  return values.toSorted().every((value, row, sorted) => value !== sorted[row - 1]);
}

/** Two levels that may be one word typed twice. They stay apart, as `Co` and `CO` must. */
function lookAlikes(levels: readonly string[]): [string, string] | undefined {
  const seen = new Map<string, string>();
  for (const level of levels) {
    const key = level
      .normalize('NFKC')
      .toLowerCase()
      .replace(/\.$|\s/g, '');
    const twin = seen.get(key);
    if (twin !== undefined) return [twin, level];
    seen.set(key, level);
  }
  return undefined;
}

/** What a user should know about a column that will be modelled or carried through. `distinct` is its text. */
export function remarksOn(column: Column, distinct: readonly string[]): string[] {
  const subject = `Column ${show(column.name)}`;
  const ignore = `leave it out with --ignore ${shellWord(column.name)} (or table.drop)`;
  if (column.kind === 'boolean') return [];
  if (column.kind === 'number') {
    if (!looksLikeIndex(column.name, column.values)) return [];
    return [`${subject} looks like an index. If it says nothing about a candidate, ${ignore}.`];
  }
  const remarks = [];
  const words = column.kind === 'label' ? distinct : column.levels;
  const example = words.find((word) => word !== '');
  if (example && words.every((word) => word === '' || NUMBER_WITH_UNIT.test(word)))
    remarks.push(`${subject} is read as text. If ${show(example)} is a number, move its unit to the header.`);
  if (example && words.every((word) => word === '' || DATE.test(word)))
    remarks.push(`${subject} holds dates, which are read as text and have no order.`);
  const twins = words.length <= MOST_LEVELS_COMPARED && lookAlikes(words);
  if (twins) {
    remarks.push(
      `${subject} has both ${twins.map(show).join(' and ')}, which differ only in letter case, width, spaces or a full stop. They count as different.`,
    );
  }
  if (
    column.kind === 'category' &&
    words.length >= FEWEST_LABEL_ROWS &&
    isNearlyDistinct(words.length, column.codes.length)
  ) {
    remarks.push(
      `${subject} has ${counted(words.length, 'level')} in ${counted(column.codes.length, 'row')}. If it only names the candidates, ${ignore}.`,
    );
  }
  if (column.kind === 'label' && words.length < column.values.length) {
    remarks.push(
      `${subject} has ${counted(words.length, 'different value')} in ${counted(column.values.length, 'row')}, so it is a label and is not modelled.`,
    );
  }
  return remarks;
}
