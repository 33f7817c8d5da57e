import type { History } from '../search/history.js';
import type { Policy } from '../search/policy.js';
import type { Outcome } from '../search/vocabulary.js';
import { drawFigures } from './figures.js';
import { gatherFindings } from './findings.js';
import type { ReportOptions } from './options.js';
import { page } from './page.js';

export type { ReportOptions } from './options.js';

/**
 * Draws a search as one HTML page that needs no script, network or other file. A history alone gives the parts
 * that need neither the model nor the candidates. The course of the search is not changed.
 */
export async function renderReport(
  source: Policy<Outcome> | History<Outcome>,
  options: ReportOptions = {},
): Promise<string> {
  const findings = await gatherFindings('renderReport', source, options);
  return page(findings, await drawFigures(findings));
}

/**
 * Draws the plots of {@link renderReport} as standalone SVG documents, by name: `evaluations`,
 * `best-per-evaluation`, `best-per-step`, `leave-one-out` and `importance`. With several objectives each of
 * these ends in the objective's index (`evaluations-0`), and there are also `hypervolume` and, for each pair,
 * `pareto-0-1` and so on. A plot that would have nothing to show is left out.
 */
export async function renderPlots(
  source: Policy<Outcome> | History<Outcome>,
  options: ReportOptions = {},
): Promise<Record<string, string>> {
  const figures = await drawFigures(await gatherFindings('renderPlots', source, options));
  const all = [...figures.tradeOffs, ...figures.objectives.flat()];
  return Object.fromEntries(all.map(({ name, svg }) => [name, `${svg.text}\n`]));
}
