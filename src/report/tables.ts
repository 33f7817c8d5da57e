// The page's tables of candidates and of failures.
import type { Cell } from '../table/column.js';
import { grouped } from '../table/limits.js';
import { counted } from '../table/read/messages.js';
import type { Findings, Listed, Objective } from './findings.js';
import { shorten } from './format.js';
import { type Content, type Markup, markup } from './markup.js';

const MOST_COLUMNS = 16;
const MOST_ERRORS = 50;
const MOST_IDS = 20;
const LONGEST_CELL = 1000;
const LONGEST_ERROR = 4000;

interface TableColumn {
  readonly heading: string;
  readonly kind: 'number' | 'text';
  readonly cells: readonly Content[];
}

export function bestTable(findings: Findings, objective: Objective): Content {
  const ids = objective.best.map((i) => findings.history.ids[i]);
  return candidateTable(findings, ids, [
    evaluationColumn(objective.best),
    measuredColumn(objective, objective.best),
    ...predictedColumns(objective, ids, 'predicted'),
  ]);
}

export function frontTable(findings: Findings): Content {
  const { front, history, objectives } = findings;
  const ids = front.shown.map((i) => history.ids[i]);
  const measured = objectives.map((objective) => measuredColumn(objective, front.shown));
  return [candidateTable(findings, ids, [evaluationColumn(front.shown), ...measured]), omitted(front)];
}

export function nextTable(findings: Findings): Content {
  const { next, objectives } = findings;
  const predicted = objectives.flatMap((one) => predictedColumns(one, next.shown, `predicted ${one.name}`));
  return [candidateTable(findings, next.shown, predicted), omitted(next)];
}

/** One row for each distinct cause, in the order that they first came. */
export function failureTable({ failures, history, objectives }: Findings): Content {
  const causes = new Map<string, { error: string | undefined; missing: string; ids: number[] }>();
  for (const i of failures) {
    const lacking = objectives.filter((one) => Number.isNaN(one.history.values[i]));
    const missing = lacking.length === objectives.length ? 'all' : lacking.map(({ name }) => name).join(', ');
    const key = JSON.stringify([history.errors[i], missing]);
    const cause = causes.get(key) ?? { error: history.errors[i], missing, ids: [] };
    cause.ids.push(history.ids[i]);
    causes.set(key, cause);
  }
  const rows = [...causes.values()].slice(0, MOST_ERRORS).map(({ error, missing, ids }) => {
    const more = ids.length > MOST_IDS && ` and ${grouped(ids.length - MOST_IDS)} more`;
    const text = error ? markup`<pre>${shorten(error, LONGEST_ERROR)}</pre>` : markup`<i>no error text</i>`;
    return markup`<tr><td class="number">${grouped(ids.length)}</td><td class="text">${ids.slice(0, MOST_IDS).join(', ')}${more}</td>${
      objectives.length > 1 && markup`<td class="text">${shorten(missing, LONGEST_CELL)}</td>`
    }<td class="error">${text}</td></tr>\n`;
  });
  const missing = objectives.length > 1 && markup`<th>missing</th>`;
  return [
    table(markup`<th class="number">count</th><th>candidates</th>${missing}<th>error</th>`, rows),
    causes.size > MOST_ERRORS &&
      remark(`The first ${MOST_ERRORS} of ${counted(causes.size, 'distinct error')}.`),
  ];
}

export function remark(text: Content): Markup {
  return markup`<p class="remark">${text}</p>\n`;
}

function omitted({ shown, total }: Listed): Content {
  return total > shown.length && remark(`The first ${shown.length} of ${grouped(total)}.`);
}

function evaluationColumn(positions: readonly number[]): TableColumn {
  return { heading: 'evaluation', kind: 'number', cells: positions.map((i) => i + 1) };
}

function measuredColumn({ name, history, format }: Objective, positions: readonly number[]): TableColumn {
  const values = positions.map((i) => history.values[i]);
  return {
    heading: name,
    kind: 'number',
    cells: values.map((v) => markup`<b title="${v}">${format(v)}</b>`),
  };
}

function predictedColumns(
  { beliefs, format }: Objective,
  ids: readonly number[],
  heading: string,
): TableColumn[] {
  if (!beliefs) return [];
  const cells = ids.map((id) => {
    const { mean = NaN, lower = NaN, upper = NaN } = beliefs.estimates.get(id) ?? {};
    return markup`${format(mean, 4)} <small>${format(lower, 4)} to ${format(upper, 4)}</small>`;
  });
  return [{ heading, kind: 'number', cells }];
}

function candidateTable(
  findings: Findings,
  ids: readonly number[],
  results: readonly TableColumn[],
): Content {
  const { policy } = findings;
  const rows = policy ? ids.map((id) => policy.row(id)) : [];
  const all = Object.keys(rows[0] ?? {});
  const own = chooseColumns(findings, all).map((name): TableColumn => {
    const kind = rows.every((row) => typeof row[name] === 'number') ? 'number' : 'text';
    return { heading: name, kind, cells: rows.map((row) => cellText(row[name])) };
  });
  const columns: TableColumn[] = [{ heading: 'candidate', kind: 'number', cells: ids }, ...results, ...own];
  const head = columns.map(({ heading, kind }) => {
    const short = shorten(heading, 60);
    const tip = short !== heading && markup` title="${shorten(heading, LONGEST_CELL)}"`;
    return markup`<th class="${kind}"${tip}>${short}</th>`;
  });
  const body = ids.map(
    (_, i) =>
      markup`<tr>${columns.map(({ kind, cells }) => markup`<td class="${kind}">${cells[i]}</td>`)}</tr>\n`,
  );
  const which = findings.objectives[0].beliefs?.importance ? 'the most important' : 'the first';
  const cut = `${own.length} of ${counted(all.length, 'column')} are shown: any labels, and ${which} of the rest.`;
  return [table(head, body), own.length < all.length && remark(cut)];
}

/** Of too many columns, keeps the labels, which name a candidate, and then those that matter most. */
function chooseColumns({ policy, objectives }: Findings, all: readonly string[]): string[] {
  const weights = new Map(policy?.campaign.pool.columns.map(({ name }) => [name, 0]));
  for (const { column, importance } of objectives.flatMap(({ beliefs }) => beliefs?.importance ?? []))
    weights.set(column, Math.max(weights.get(column) ?? 0, importance));
  const labels = all.filter((name) => !weights.has(name));
  const modelled = [...weights].sort((a, b) => b[1] - a[1]).map(([name]) => name);
  const kept = new Set([...labels, ...modelled].slice(0, MOST_COLUMNS));
  return [...labels, ...weights.keys()].filter((name) => kept.has(name));
}

function cellText(cell: Cell): Content {
  const text = String(cell);
  return typeof cell === 'string' && text.length > 24
    ? markup`<div>${shorten(text, LONGEST_CELL)}</div>`
    : text;
}

function table(head: Content, body: Content): Markup {
  return markup`<div class="table"><table>\n<thead><tr>${head}</tr></thead>\n<tbody>\n${body}</tbody></table></div>\n`;
}
