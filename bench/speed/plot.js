import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';

/** Every run's time, on a logarithmic axis, as an SVG. */
export function plotTimes(cases) {
  const rows = Object.entries(cases).flatMap(([name, { runs = {} }]) =>
    Object.entries(runs)
      .filter(([, run]) => run)
      .map(([label, { seconds }]) => ({
        label: `${name}: ${label}`,
        seconds,
        peer: ['PHYSBO', 'NumPy'].includes(label),
      })),
  );
  const place = { x: 'seconds', y: 'label' };
  const svg = Plot.plot({
    document: parseHTML('<html></html>').document,
    width: 720,
    marginLeft: 200,
    marginRight: 60,
    style: { background: 'white', color: '#222' },
    x: { type: 'log', label: 'Seconds', grid: true, nice: true, tickFormat: '~g' },
    y: { label: null, domain: rows.map((row) => row.label) },
    marks: [
      Plot.dot(rows, { ...place, r: 4, fill: (row) => (row.peer ? '#999' : '#2166ac') }),
      Plot.text(rows, {
        ...place,
        text: (row) => `${Number(row.seconds.toPrecision(3))} s`,
        dx: 9,
        textAnchor: 'start',
      }),
    ],
  });
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  return svg.outerHTML;
}
