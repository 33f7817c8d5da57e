// The plots of one objective that need only the history.
import type { Series } from '../search/history.js';
import { countAxis, outcomeAxis } from './axes.js';
import { type Canvas, type Chart, COLORS, type Key } from './canvas.js';
import { type Objective, type Origin, originOf } from './findings.js';
import { changes, dotsByOrigin, staircase } from './marks.js';

const BEST: Key = { label: 'best so far', color: COLORS.best, shape: 'line' };
const FAILED: Key = { label: 'failed', color: COLORS.failed, shape: 'cross' };

export function evaluationsChart(canvas: Canvas, objective: Objective, origins: Origin[]): Chart | undefined {
  const { history, name, goal } = objective;
  if (history.size === 0) return undefined;
  const measured = spotsOf(objective, history, 'Evaluation', origins);
  const failed = history.values.flatMap((value, i) => (Number.isNaN(value) ? [i + 1] : []));
  const { keys, marks } = dotsByOrigin(canvas, measured);
  const y = outcomeAxis(objective, history.values);
  if (measured.length > 0) keys.push(BEST);
  if (failed.length > 0) keys.push(FAILED);
  return {
    heading: `Every evaluation of ${name} (${goal === 'maximize' ? 'higher' : 'lower'} is better)`,
    wide: true,
    x: countAxis('evaluation', history.size, 10),
    y: measured.length > 0 ? y : { ...y, ticks: [] },
    footroom: failed.length > 0 ? 18 : 0,
    keys,
    marks: [
      staircase(canvas, spotsOf(objective, history.bestPerEvaluation(), 'Evaluation', origins)),
      ...marks,
      canvas.plot.dot(failed, {
        x: (x) => x,
        frameAnchor: 'bottom',
        dy: -10,
        symbol: 'times',
        r: failed.length > 100 ? 2 : 3.5,
        stroke: COLORS.failed,
      }),
    ],
  };
}

export function bestPerEvaluationChart(canvas: Canvas, objective: Objective, origins: Origin[]) {
  return bestChart(canvas, objective, objective.history.bestPerEvaluation(), 'Evaluation', origins);
}

export function bestPerStepChart(canvas: Canvas, objective: Objective) {
  const { history } = objective;
  return bestChart(canvas, objective, history.bestPerStep(), 'Step', history.steps.map(originOf));
}

function bestChart(canvas: Canvas, objective: Objective, best: Series, unit: string, origins: Origin[]) {
  const spots = spotsOf(objective, best, unit, origins);
  if (spots.length === 0) return undefined;
  const { keys, marks } = dotsByOrigin(
    canvas,
    unit === 'Step' && spots.length <= 40 ? spots : changes(spots),
  );
  return {
    heading: `Best so far, by ${unit.toLowerCase()}`,
    x: countAxis(unit.toLowerCase(), best.values.length),
    y: outcomeAxis(objective, best.values),
    keys,
    marks: [staircase(canvas, spots), ...marks],
  } satisfies Chart;
}

function spotsOf({ format }: Objective, { ids, values }: Series, unit: string, origins: Origin[]) {
  return values.flatMap((y, i) =>
    Number.isNaN(y)
      ? []
      : [{ x: i + 1, y, origin: origins[i], tip: `${unit} ${i + 1}: candidate ${ids[i]}, ${format(y)}` }],
  );
}
