// Marks that several plots share.
import type * as Plot from '@observablehq/plot';
import { type Canvas, COLORS, type Key } from './canvas.js';
import type { Origin } from './findings.js';

const ORIGINS: Record<Origin, Key> = {
  random: { label: 'random', color: COLORS.random, shape: 'ring' },
  told: { label: 'chosen elsewhere', color: COLORS.told, shape: 'ring' },
  model: { label: 'chosen by the model', color: COLORS.model, shape: 'dot' },
};

interface Spot {
  readonly x: number;
  readonly y: number;
  /** Shown on hovering. */
  readonly tip: string;
}

/** Past this many points they overlap too much to hover over, and their tips would only swell the file. */
const MOST_TIPS = 1000;

/** Points in a key's style, smaller and fainter the more of them there are in the `crowd`. */
export function dots(
  { plot }: Canvas,
  spots: readonly Spot[],
  { color, shape }: Key,
  crowd: number,
): Plot.Markish {
  const [r, opacity] = crowd > 2000 ? [1.4, 0.5] : crowd > 300 ? [2.2, 0.7] : [3.2, 0.85];
  const paint =
    shape === 'ring' ? { fill: 'transparent', stroke: color, strokeWidth: r / 2.4 } : { fill: color };
  const alpha = { fillOpacity: opacity, strokeOpacity: opacity };
  return plot.dot(spots, {
    x: 'x',
    y: 'y',
    r,
    title: crowd > MOST_TIPS ? undefined : 'tip',
    ...paint,
    ...alpha,
  });
}

/** Points in the styles of their origins, and the keys of the origins that occur. */
export function dotsByOrigin(canvas: Canvas, spots: readonly (Spot & { origin: Origin })[]) {
  const groups = Object.entries(ORIGINS)
    .map(([origin, key]) => ({ key, own: spots.filter((spot) => spot.origin === origin) }))
    .filter(({ own }) => own.length > 0);
  return {
    keys: groups.map(({ key }) => key),
    marks: groups.map(({ key, own }) => dots(canvas, own, key, spots.length)),
  };
}

/** The points at which a series takes a new value. */
export function changes<T extends Spot>(spots: readonly T[]): T[] {
  return spots.filter(({ y }, i) => i === 0 || y !== spots[i - 1].y);
}

/** A line that holds each value until the next. */
export function staircase({ plot }: Canvas, spots: readonly Spot[]): Plot.Markish {
  const corners = [...changes(spots), ...spots.slice(-1)];
  return plot.line(corners, { x: 'x', y: 'y', curve: 'step-after', stroke: COLORS.best, strokeWidth: 2 });
}
