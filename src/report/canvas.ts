// Turns Plot's marks into a standalone SVG document with a heading and a legend.
import type * as Plot from '@observablehq/plot';
import type { Axis } from './axes.js';
import { fitLine, shorten, widthOf } from './format.js';
import { type Content, Markup, markup } from './markup.js';

export const COLORS = {
  ink: '#1f2933',
  muted: '#5f6b7a',
  rule: '#d9dee5',
  random: '#8a94a3',
  told: '#8a63b8',
  model: '#1f6fc4',
  best: '#d9730d',
  failed: '#c62f3e',
};

/** An entry of a legend. */
export interface Key {
  readonly label: string;
  readonly color: string;
  readonly shape: 'dot' | 'ring' | 'line' | 'cross';
}

export interface Chart {
  readonly heading: string;
  readonly wide?: boolean;
  readonly x: Axis;
  readonly y: Axis;
  /** Pixels to keep free under the values. */
  readonly footroom?: number;
  readonly keys: readonly Key[];
  readonly marks: Plot.Markish[];
}

export interface Canvas {
  readonly plot: typeof Plot;
  draw(chart: Chart): Markup;
}

const FONT = 12;
const PAD = 16;

/** Loads Plot, and a document for it that is no global. */
export async function openCanvas(): Promise<Canvas> {
  const [plot, { DOMParser }] = await Promise.all([import('@observablehq/plot'), import('linkedom')]);
  const document = new DOMParser().parseFromString('<html></html>', 'text/html') as unknown as Document;
  return { plot, draw: (chart) => draw(plot, document, chart) };
}

function draw(plot: typeof Plot, document: Document, chart: Chart): Markup {
  const { x, y, wide, keys } = chart;
  const [width, height] = wide ? [920, 400] : [452, 360];
  const widest = ({ ticks, format }: Axis) =>
    FONT * Math.max(0, ...ticks.map((tick) => widthOf(format(tick))));
  const top = keys.length > 0 ? 68 : 48;
  const [left, bottom] = [Math.ceil(PAD + (y.label ? 28 : 8) + widest(y)), 54];
  const right = Math.ceil(Math.max(PAD + 4, widest(x) / 2));
  const [across, down] = [width - left - right, height - top - bottom];
  const every = Math.ceil((x.ticks.length * (widest(x) + FONT)) / across);
  const scale = ({ type, domain }: Axis) => ({ type, domain, axis: null });
  // On a log scale, Plot would blank some of the labels of a `tickFormat`.
  const ticks = (axis: Axis) => ({ text: axis.format, tickSize: 0, tickPadding: 7, label: null });
  const grid = { stroke: COLORS.rule, strokeOpacity: 0.6 };
  const xTicks = x.ticks.filter((_, k) => k % every === 0);
  const root = plot.plot({
    document,
    width,
    height,
    marginTop: top,
    marginRight: right,
    marginBottom: bottom,
    marginLeft: left,
    x: scale(x),
    y: { ...scale(y), insetBottom: chart.footroom ?? 0 },
    marks: [
      plot.gridX(xTicks, grid),
      y.type === 'band' ? null : plot.gridY(y.ticks, grid),
      plot.frame({ stroke: COLORS.rule }),
      plot.axisX(xTicks, { ...ticks(x), fill: COLORS.muted }),
      plot.axisY(y.ticks, { ...ticks(y), fill: y.type === 'band' ? COLORS.ink : COLORS.muted }),
      ...chart.marks,
    ],
  });
  const heading = shorten(chart.heading, 300);
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" aria-label="${heading}" font-family="system-ui, 'Segoe UI', Helvetica, Arial, sans-serif" font-size="${FONT}" fill="${COLORS.ink}">
<title>${heading}</title>
<rect x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="8" fill="#fff" stroke="${COLORS.rule}"/>
<text x="${PAD}" y="28" font-size="14" font-weight="600">${fitLine(heading, (width - 2 * PAD) / 16)}</text>
${legend(keys)}
<g text-anchor="middle">
<text x="${left + across / 2}" y="${height - PAD}">${fitLine(x.label, across / FONT)}</text>
<text transform="translate(${PAD + 9},${top + down / 2}) rotate(-90)">${fitLine(y.label, down / FONT)}</text>
${[...root.children].filter((child) => child.localName !== 'style').map(serialize)}
</g>
</svg>`;
}

function legend(keys: readonly Key[]): Content {
  let x = PAD + 6;
  return keys.map(({ label, color, shape }) => {
    const symbol = {
      dot: markup`<circle r="4" fill="${color}"/>`,
      ring: markup`<circle r="3.5" fill="none" stroke="${color}" stroke-width="1.5"/>`,
      line: markup`<path d="M-7,0H7" stroke="${color}" stroke-width="2"/>`,
      cross: markup`<path d="M-3.5,-3.5l7,7m0,-7l-7,7" stroke="${color}" stroke-width="1.5"/>`,
    }[shape];
    const key = markup`<g transform="translate(${x},48)">${symbol}<text x="12" y="4" fill="${COLORS.muted}">${label}</text></g>`;
    x += Math.ceil(FONT * widthOf(label)) + 30;
    return key;
  });
}

const GEOMETRY = /^(c?[xy][12]?|d|width|height|transform)$/;

/** Writes a node as XML, which linkedom does not promise to do, with positions to a hundredth of a pixel. */
function serialize(node: Node): Markup {
  if (node.nodeType === node.TEXT_NODE) return markup`${node.textContent ?? ''}`;
  const { localName, attributes, childNodes } = node as Element;
  const rounded = (text: string) =>
    text.replace(/-?\d+\.\d+(e-?\d+)?/g, (number) => String(Math.round(100 * Number(number)) / 100));
  const written = [...attributes].map(
    ({ name, value }) => markup` ${name}="${GEOMETRY.test(name) ? rounded(value) : value}"`,
  );
  const tag = new Markup(localName);
  if (childNodes.length === 0) return markup`<${tag}${written}/>`;
  return markup`<${tag}${written}>${[...childNodes].map(serialize)}</${tag}>`;
}
