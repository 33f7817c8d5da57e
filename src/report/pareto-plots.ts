// The plots of several objectives together.
import { signOf } from '../search/vocabulary.js';
import { countAxis, linearAxis, outcomeAxis } from './axes.js';
import { type Canvas, type Chart, COLORS, type Key } from './canvas.js';
import type { Findings, Objective } from './findings.js';
import { fitLine, formatNumber } from './format.js';
import { changes, dots, dotsByOrigin, staircase } from './marks.js';
import type { TradeOff } from './trade-off.js';

const FRONT: Key = { label: 'on the front', color: COLORS.best, shape: 'dot' };
const DOMINATED: Key = { label: 'dominated', color: COLORS.random, shape: 'ring' };

/** The evaluations in objectives `a` and `b`. The front is that of all the objectives. */
export function paretoChart(
  canvas: Canvas,
  findings: Findings,
  tradeOff: TradeOff,
  a: number,
  b: number,
): Chart {
  const { objectives, history } = findings;
  const [first, second] = [objectives[a], objectives[b]];
  const spot = (i: number) => {
    const all = objectives.map((one) => one.format(one.history.values[i])).join(', ');
    return {
      x: first.history.values[i],
      y: second.history.values[i],
      tip: `Candidate ${history.ids[i]}: ${all}`,
    };
  };
  const axis = (objective: Objective) => {
    const values = tradeOff.complete.map((i) => objective.history.values[i]);
    const own = outcomeAxis({ ...objective, name: fitLine(objective.name, 60) }, values);
    return { ...own, label: `${own.label}, to ${objective.goal}` };
  };
  const onFront = new Set(tradeOff.front);
  const front = tradeOff.front.map(spot).sort((p, q) => signOf(first.goal) * (q.x - p.x));
  const dominated = tradeOff.complete.filter((i) => !onFront.has(i)).map(spot);
  // From the best in x onwards, the edge of what is dominated runs along x and then steps in y.
  const edge = { x: 'x', y: 'y', curve: 'step-after', stroke: COLORS.best, strokeOpacity: 0.6 } as const;
  return {
    heading: objectives.length === 2 ? 'Pareto front' : 'Pareto front, seen in two objectives',
    x: axis(first),
    y: axis(second),
    keys: dominated.length > 0 ? [FRONT, DOMINATED] : [FRONT],
    marks: [
      dots(canvas, dominated, DOMINATED, dominated.length),
      objectives.length === 2 ? canvas.plot.line(front, edge) : null,
      dots(canvas, front, FRONT, front.length),
    ],
  };
}

/** Undefined when the volume is too large for a float. */
export function hypervolumeChart(canvas: Canvas, findings: Findings, tradeOff: TradeOff): Chart | undefined {
  const { counts, volumes } = tradeOff;
  if (!volumes.every((volume) => volume < 1e300)) return undefined;
  const spots = counts.map((x, k) => ({
    x,
    y: volumes[k],
    origin: findings.origins[x - 1],
    tip: `Evaluation ${x}: ${formatNumber(volumes[k], 6)}`,
  }));
  const gains = changes(spots).filter(({ y }) => y > 0);
  const { keys, marks } = dotsByOrigin(canvas, counts.length === findings.history.size ? gains : []);
  return {
    heading: 'Hypervolume, by evaluation',
    x: countAxis('evaluation', findings.history.size),
    y: linearAxis('hypervolume', volumes.some(Boolean) ? [0, ...volumes] : [0, 1]),
    keys,
    marks: [staircase(canvas, spots), ...marks],
  };
}
