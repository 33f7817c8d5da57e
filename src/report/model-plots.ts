// The plots of what the model has learned about one objective.
import type { Validation } from '../search/policy.js';
import { grouped } from '../table/limits.js';
import { linearAxis, outcomeAxis } from './axes.js';
import { type Canvas, type Chart, COLORS, type Key } from './canvas.js';
import type { Objective } from './findings.js';
import { extent, fitLine, formatNumber, shorten } from './format.js';
import { dots } from './marks.js';

const INSIDE: Key = { label: 'within its 95% interval', color: COLORS.model, shape: 'dot' };
const OUTSIDE: Key = { label: 'outside it', color: COLORS.failed, shape: 'ring' };
const MOST_COLUMNS = 15;

export function isCovered({ measured, lower, upper }: Validation, i: number): boolean {
  return lower[i] <= measured[i] && measured[i] <= upper[i];
}

export function leaveOneOutChart(canvas: Canvas, objective: Objective): Chart | undefined {
  const { beliefs, format } = objective;
  if (!beliefs) return undefined;
  const { ids, measured, mean, lower, upper } = beliefs.validation;
  const axis = outcomeAxis(objective, [...measured, ...mean]);
  const within = (value: number) => Math.min(Math.max(value, axis.domain[0]), axis.domain[1]);
  const spots = ids.map((id, i) => ({
    x: measured[i],
    y: mean[i],
    from: within(lower[i]),
    to: within(upper[i]),
    key: isCovered(beliefs.validation, i) ? INSIDE : OUTSIDE,
    tip: `${id < 0 ? 'Outside the pool' : `Candidate ${id}`}: measured ${format(measured[i])}, predicted ${format(mean[i], 4)}`,
  }));
  const keys = [INSIDE, OUTSIDE].filter((key) => spots.some((spot) => spot.key === key) || key === INSIDE);
  const strokeOpacity = Math.max(0.02, Math.min(0.3, 3 / Math.sqrt(spots.length)));
  return {
    heading: 'Predicted from the others, against measured',
    x: { ...axis, label: `measured ${axis.label}` },
    y: { ...axis, label: `predicted ${axis.label}` },
    keys,
    marks: [
      canvas.plot.ruleX(spots, { x: 'x', y1: 'from', y2: 'to', stroke: COLORS.model, strokeOpacity }),
      canvas.plot.line(axis.domain, { x: (v) => v, y: (v) => v, stroke: COLORS.muted, strokeWidth: 1 }),
      ...keys.map((key) => {
        const own = spots.filter((spot) => spot.key === key);
        return dots(canvas, own, key, spots.length);
      }),
    ],
  };
}

export function importanceChart({ plot }: Canvas, { beliefs }: Objective): Chart | undefined {
  const all = beliefs?.importance;
  if (!all) return undefined;
  const bars = all.slice(0, MOST_COLUMNS).map(({ column, importance, sd }, at) => ({
    at,
    importance,
    from: importance - sd,
    to: importance + sd,
    tip: `${shorten(column, 300)}: ${formatNumber(importance, 3)} ± ${formatNumber(sd, 2)}`,
  }));
  const [least, most] = extent(bars.flatMap(({ from, to }) => [from, to]));
  const rows = bars.map(({ at }) => at);
  // Blank rows keep a few bars from growing fat.
  const domain = Array.from({ length: Math.max(rows.length, 5) }, (_, at) => at);
  const part = all.length > bars.length ? `: the top ${bars.length} of ${grouped(all.length)}` : '';
  return {
    heading: `Column importance${part}`,
    x: linearAxis('rise in error when shuffled', [0, least, Math.max(most, 0.001)]),
    y: { label: '', type: 'band', domain, ticks: rows, format: (at) => fitLine(all[at].column, 14) },
    keys: [],
    marks: [
      plot.barX(bars, {
        y: 'at',
        x1: 0,
        x2: 'importance',
        title: 'tip',
        fill: COLORS.model,
        fillOpacity: 0.75,
      }),
      plot.ruleY(bars, { y: 'at', x1: 'from', x2: 'to', stroke: COLORS.ink }),
      plot.ruleX([0], { stroke: COLORS.muted }),
    ],
  };
}
