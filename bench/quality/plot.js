// The curves of a run of the suite, as one SVG with a panel for each case.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';

const [WIDTH, HEIGHT, LEGEND, ACROSS] = [240, 230, 32, 4];
const COLOURS = ['#0072b2', '#777777', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
const FIRST = ['bayescreen', 'random', 'PHYSBO'];

/** Lines are means, and bands are one standard error either side. */
export function plotCurves(results) {
  const { document } = parseHTML('<html></html>');
  const present = results.flatMap(({ methods }) => Object.keys(methods));
  const domain = [...new Set([...FIRST.filter((name) => present.includes(name)), ...present])];
  const color = { domain, range: COLOURS };
  const width = WIDTH * ACROSS;
  const keys = Math.ceil(domain.length / 6);
  const height = LEGEND * keys + HEIGHT * Math.ceil(results.length / ACROSS);
  const legend = domain.map(
    (name, i) =>
      `<text x="${40 + 140 * (i % 6)}" y="${20 + LEGEND * Math.floor(i / 6)}" font-weight="bold" ` +
      `fill="${COLOURS[i % COLOURS.length]}">— ${name}</text>`,
  );
  const panels = results.map((result, i) => {
    const [x, y] = [WIDTH * (i % ACROSS), LEGEND * keys + HEIGHT * Math.floor(i / ACROSS)];
    return `<g transform="translate(${x} ${y})">${panel(result, color, document).outerHTML}</g>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13" color="#222">`,
    '<title>What each method has found, against the number of evaluations</title>',
    '<rect width="100%" height="100%" fill="white"/>',
    ...legend,
    ...panels,
    '</svg>\n',
  ].join('\n');
}

function panel({ name, unit, methods }, color, document) {
  const points = Object.entries(methods).flatMap(([method, { curve }]) =>
    curve.map(({ evaluations, mean, error }) => ({
      method,
      evaluations,
      mean,
      low: mean - error,
      high: mean + error,
    })),
  );
  return Plot.plot({
    document,
    width: WIDTH,
    height: HEIGHT,
    marginTop: 40,
    marginBottom: 35,
    color,
    x: { label: 'evaluations', labelArrow: false, ticks: 5 },
    y: { label: null, grid: true, zero: true, ticks: 5 },
    marks: [
      Plot.text([`${name}\n${unit}`], { frameAnchor: 'top', dy: -32, fontSize: 12 }),
      Plot.areaY(points, {
        x: 'evaluations',
        y1: 'low',
        y2: 'high',
        z: 'method',
        fill: 'method',
        fillOpacity: 0.2,
      }),
      Plot.lineY(points, { x: 'evaluations', y: 'mean', z: 'method', stroke: 'method' }),
    ],
  });
}
