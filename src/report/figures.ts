// Which plots a report has, and their names.
import { type Chart, openCanvas } from './canvas.js';
import type { Findings } from './findings.js';
import type { Markup } from './markup.js';
import { importanceChart, leaveOneOutChart } from './model-plots.js';
import { hypervolumeChart, paretoChart } from './pareto-plots.js';
import { bestPerEvaluationChart, bestPerStepChart, evaluationsChart } from './progress-plots.js';

export interface Figure {
  readonly name: string;
  readonly wide: boolean;
  readonly svg: Markup;
}

export interface Figures {
  readonly tradeOffs: Figure[];
  /** For each objective. */
  readonly objectives: Figure[][];
}

export async function drawFigures(findings: Findings): Promise<Figures> {
  const canvas = await openCanvas();
  const { objectives, origins, tradeOff } = findings;
  const drawn = (charts: Record<string, Chart | undefined>, suffix = ''): Figure[] =>
    Object.entries(charts).flatMap(([name, chart]) =>
      chart ? [{ name: name + suffix, wide: chart.wide ?? false, svg: canvas.draw(chart) }] : [],
    );

  const together: Record<string, Chart | undefined> = {};
  if (tradeOff) {
    for (let a = 0; a < objectives.length; a++) {
      for (let b = a + 1; b < objectives.length; b++)
        together[`pareto-${a}-${b}`] = paretoChart(canvas, findings, tradeOff, a, b);
    }
    together.hypervolume = hypervolumeChart(canvas, findings, tradeOff);
  }
  return {
    tradeOffs: drawn(together),
    objectives: objectives.map((objective, o) => {
      const charts = {
        evaluations: evaluationsChart(canvas, objective, origins),
        'best-per-evaluation': bestPerEvaluationChart(canvas, objective, origins),
        'best-per-step': bestPerStepChart(canvas, objective),
        'leave-one-out': leaveOneOutChart(canvas, objective),
        importance: importanceChart(canvas, objective),
      };
      return drawn(charts, objectives.length > 1 ? `-${o}` : '');
    }),
  };
}
