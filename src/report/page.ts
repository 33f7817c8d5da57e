// The report's sections, in order.

import { grouped } from '../table/limits.js';
import { counted } from '../table/read/messages.js';
import type { Figure, Figures } from './figures.js';
import type { Findings, Objective } from './findings.js';
import { formatNumber, shorten } from './format.js';
import { type Content, markup } from './markup.js';
import { isCovered } from './model-plots.js';
import { STYLE } from './style.js';
import { bestTable, failureTable, frontTable, nextTable, remark } from './tables.js';

export function page(findings: Findings, figures: Figures): string {
  const { title, notes, objectives, next, failures } = findings;
  const predicted = objectives[0].beliefs && remark(PREDICTIONS);
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="bayescreen">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<h1>${title}</h1>
${summary(findings)}
${notes.length > 0 && markup`<ul>${notes.map((note) => markup`<li>${note}</li>`)}</ul>`}
${tradeOffSection(findings, figures.tradeOffs)}
${objectives.map((objective, o) => objectiveSection(findings, objective, figures.objectives[o]))}
${next.total > 0 && section('Next candidates', [nextTable(findings), predicted])}
${failures.length > 0 && section('Failures', failureTable(findings))}
</main>
</body>
</html>
`.text;
}

const PREDICTIONS = 'Under each prediction is its 95% interval, which leaves out the noise of a measurement.';

const named = ({ name }: Objective) => markup`<bdi>${shorten(name, 120)}</bdi>`;

function section(heading: Content, body: Content): Content {
  return markup`<section>\n<h2>${heading}</h2>\n${body}</section>\n`;
}

function plots(figures: readonly Figure[]): Content {
  const each = figures.map(
    ({ name, wide, svg }) => markup`<figure id="${name}"${wide && markup` class="wide"`}>${svg}</figure>\n`,
  );
  return markup`<div class="plots">\n${each}</div>\n`;
}

function summary({ policy, history, objectives, origins, failures, tradeOff }: Findings): Content {
  const card = (label: Content, value: string, detail: string) =>
    markup`<div><dt>${label}</dt><dd><b>${value}</b><small>${detail}</small></dd></div>\n`;
  const bests = objectives.map((objective) => {
    const [i] = objective.best;
    const label = markup`${objective.goal === 'maximize' ? 'Highest' : 'Lowest'} ${named(objective)}`;
    if (i === undefined) return card(label, '–', 'nothing measured');
    const value = objective.format(objective.history.values[i]);
    return card(label, value, `candidate ${history.ids[i]}, evaluation ${i + 1}`);
  });
  const chosen = grouped(origins.filter((origin) => origin === 'model').length);
  const failed = failures.length > 0 ? `, ${grouped(failures.length)} failed` : '';
  const cards = [
    bests,
    tradeOff &&
      card(
        'On the Pareto front',
        grouped(tradeOff.front.length),
        `hypervolume ${volumeOf(tradeOff.volumes)}`,
      ),
    card('Evaluations', grouped(history.size), `${chosen} chosen by the model${failed}`),
    policy &&
      card(
        'Candidates',
        grouped(policy.campaign.pool.rows),
        `${grouped(policy.remaining)} left, ${grouped(policy.pending.length)} pending`,
      ),
  ];
  const scores = [...new Set(history.steps.map(({ score }) => score))].join(', ');
  const facts = [
    history.size === 0
      ? 'Nothing has been evaluated yet'
      : `${counted(history.steps.length, 'step')} (${scores})`,
    policy && counted(policy.campaign.pool.columns.length, 'modelled column'),
    history.points.length > 0 && `${counted(history.points.length, 'measurement')} outside the pool`,
    policy && `seed ${shorten(String(policy.seed), 80)}`,
  ];
  return [remark(facts.filter(Boolean).join(' · ')), markup`<dl>\n${cards}</dl>`];
}

function volumeOf(volumes: readonly number[]): string {
  const last = volumes[volumes.length - 1];
  return Number.isFinite(last) ? formatNumber(last, 6) : 'too large to show';
}

function tradeOffSection(findings: Findings, figures: readonly Figure[]): Content {
  const { tradeOff, objectives, history } = findings;
  if (!tradeOff) return undefined;
  const { reference, inferred, counts } = tradeOff;
  const point = objectives.map(
    (objective, o) => markup`${o > 0 && ', '}${named(objective)} = ${objective.format(reference[o])}`,
  );
  const how = inferred
    ? 'It is inferred: each objective’s worst measurement, made worse by a tenth of the measured range. ' +
      'Give a reference to compare searches.'
    : 'It was given.';
  const sparse =
    counts.length < history.size && ` The front is large, so it is drawn at ${counts.length} points.`;
  return section('Trade-offs', [
    plots(figures),
    remark(markup`Hypervolume is measured from the reference point ${point}. ${how}${sparse}`),
    markup`<h3>Candidates on the front</h3>\n`,
    frontTable(findings),
  ]);
}

function objectiveSection(findings: Findings, objective: Objective, figures: readonly Figure[]): Content {
  if (figures.length === 0) return undefined;
  const { goal, best, beliefs } = objective;
  return section(markup`${goal === 'maximize' ? 'Maximize' : 'Minimize'} ${named(objective)}`, [
    plots(figures),
    modelRemark(objective),
    best.length > 0 && [
      markup`<h3>Best candidates</h3>\n`,
      bestTable(findings, objective),
      beliefs && remark(PREDICTIONS),
    ],
  ]);
}

function modelRemark({ beliefs }: Objective): Content {
  if (!beliefs) return undefined;
  const { validation, importance } = beliefs;
  const covered = validation.ids.filter((_, i) => isCovered(validation, i)).length;
  return remark([
    'Each measurement is predicted from all the others, and a good model keeps to the diagonal. ',
    `${grouped(covered)} of ${grouped(validation.ids.length)} lie within their 95% intervals. `,
    importance &&
      'Importance is the rise in the model’s squared error when a column is shuffled, as a share of the ' +
        'outcome’s variance on the model’s scale, with its standard deviation.',
  ]);
}
