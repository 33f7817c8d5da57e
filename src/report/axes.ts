// Domains and ticks. Plot's own labels collide or repeat for values that are huge, tiny or nearly equal.
import { grouped } from '../table/limits.js';
import { extent, formatNumber } from './format.js';

export interface Axis {
  readonly label: string;
  readonly type: 'linear' | 'log' | 'band';
  readonly domain: number[];
  readonly ticks: number[];
  format(tick: number): string;
}

/** A linear axis around the values. Values that are equal to rounding sit in its middle. */
export function linearAxis(label: string, values: Iterable<number>): Axis {
  let [least, most] = extent(values);
  if (least > most) [least, most] = [0, 1];
  const size = Math.max(-least, most);
  const flat = most - least <= Math.max(1e-13 * size, 1e-290);
  const margin = flat ? (size > 1e-280 ? size / 10 : 1) : (most - least) / 25;
  const domain = [least - margin, most + margin];
  const step = roundStep((domain[1] - domain[0]) / 5);
  const digits = Math.max(1, Math.floor(Math.log10(size + margin) - Math.log10(step)) + 2);
  const scientific = step >= 1e6 || size + margin < 1e-3;
  const format = (tick: number) => {
    const rounded = Number(tick.toPrecision(digits));
    return scientific && rounded !== 0 ? rounded.toExponential().replace('e+', 'e') : String(rounded);
  };
  return { label, type: 'linear', domain, ticks: multiples(step, domain), format };
}

/**
 * An axis of an objective. It is logarithmic when small positive values are sought among far larger ones, which
 * on a linear axis would press the best of them into one line.
 */
export function outcomeAxis({ name, goal }: { name: string; goal: string }, values: readonly number[]): Axis {
  const [least, most] = extent(values);
  if (goal !== 'minimize' || !(least > 1e-290 && most >= 20 * least)) return linearAxis(name, values);
  const measured = values.filter(Number.isFinite);
  if (2 * measured.filter((value) => value < most / 4).length <= measured.length)
    return linearAxis(name, values);
  const decades = Math.log10(most) - Math.log10(least);
  const margin = 10 ** (decades / 25);
  const domain = [least / margin, most * margin];
  const [from, to] = domain.map(Math.log10);
  const ticks = multiples(Math.ceil(decades / 6), [Math.floor(from), to])
    .flatMap((power) =>
      (decades < 2 ? [1, 2, 5] : decades < 3.5 ? [1, 3] : [1]).map((lead) => Number(`${lead}e${power}`)),
    )
    .filter((tick) => tick >= domain[0] && tick <= domain[1]);
  return {
    label: `${name} (log scale)`,
    type: 'log',
    domain,
    ticks,
    format: (tick) => formatNumber(tick, 1),
  };
}

/** An axis of the whole numbers from 1 to `count`. */
export function countAxis(label: string, count: number, about = 6): Axis {
  const margin = Math.max(0.5, count / 80);
  const ticks = multiples(Math.max(1, roundStep(count / about)), [1, count]);
  return { label, type: 'linear', domain: [1 - margin, count + margin], ticks, format: grouped };
}

/** The nearest of 1, 2, 5, 10, 20, … */
function roundStep(step: number): number {
  const power = Math.floor(Math.log10(step));
  const lead = step / 10 ** power;
  return Number(`${lead < 1.42 ? 1 : lead < 3.17 ? 2 : lead < 7.08 ? 5 : 10}e${power}`);
}

function multiples(step: number, [from, to]: readonly number[]): number[] {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, k) => (first + k) * step + 0);
}
