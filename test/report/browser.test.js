import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { renderPlots, renderReport } from '../../dist/report/index.js';
import { needs } from '../support/needs.js';
import { executablePath, launch } from './chromium.js';
import { ATTACK, AWKWARD, marked } from './searches.js';

const test = suite('report in Chromium');
const inChromium = needs(test, 'Chromium on PATH', executablePath);

let browser;
let folder;
test.after(async () => {
  await browser?.close();
  if (folder) rmSync(folder, { recursive: true });
});

/** Opens a file with its own security policy off, so that only the escaping is on trial. */
async function open(name, text) {
  browser ??= await launch();
  folder ??= mkdtempSync(join(tmpdir(), 'bayescreen-report-'));
  const url = pathToFileURL(join(folder, name));
  writeFileSync(url, text);
  const page = await browser.newPage({ bypassCSP: true, offline: true });
  const events = [];
  page.on('dialog', (dialog) => {
    events.push('dialog');
    dialog.dismiss();
  });
  page.on('request', (request) => request.url() !== url.href && events.push('request'));
  page.on('console', (message) => events.push(message.text()));
  await page.goto(url.href);
  return { page, events, foreign: await page.locator('#injected, script, img, parsererror').count() };
}

inChromium('the checks notice markup that is not escaped', async () => {
  const { events, foreign } = await open('unescaped.html', ATTACK);
  assert.ok(events.includes('dialog') && events.includes('request'));
  assert.is(foreign, 2);
  assert.is((await open('broken.svg', '<svg xmlns="http://www.w3.org/2000/svg">&</svg>')).foreign, 1);
});

inChromium('markup in names, cells, errors, notes and the title stays text', async () => {
  const { policy, options } = await marked();
  const { page, events, foreign } = await open('marked.html', await renderReport(policy, options));
  assert.equal(events, []);
  assert.is(foreign, 0);
  assert.is(await page.title(), `title ${ATTACK}`);
  const text = await page.locator('main').textContent();
  for (const kind of ['title', 'note', 'objective', 'column', 'cell', 'error'])
    assert.ok(text.includes(`${kind} ${ATTACK}`), kind);
  assert.ok(text.includes('温度'));
  assert.is(await page.locator('th[title]').first().getAttribute('title'), `objective ${ATTACK}`);
  for (const width of [1200, 380]) {
    await page.setViewportSize({ width, height: 800 });
    assert.is(
      await page.evaluate(() => document.documentElement.scrollWidth),
      width,
      'the page scrolls sideways',
    );
  }
});

inChromium('a plot opens on its own, with its text intact', async () => {
  const { policy, options } = await marked();
  const plots = await renderPlots(policy, options);
  const { page, events, foreign } = await open('plot.svg', plots['importance-0']);
  assert.equal([events, foreign], [[], 0]);
  const { root, text } = await page.evaluate(() => ({
    root: document.documentElement instanceof SVGSVGElement,
    text: document.documentElement.textContent,
  }));
  assert.ok(root);
  assert.ok(text.includes(`column ${ATTACK}`));
});

inChromium('every plot of an awkward search is valid XML, and keeps its text inside it', async () => {
  const { policy, options } = await marked();
  const plots = Object.entries(await renderPlots(policy, options));
  for (const [search, start] of Object.entries(AWKWARD)) {
    for (const [name, svg] of Object.entries(await renderPlots(await start())))
      plots.push([`${search}: ${name}`, svg]);
  }
  const { page, events } = await open('blank.html', '<!doctype html><body>');
  const faults = await page.evaluate((all) => {
    return all.flatMap(([name, svg]) => {
      const parsed = new DOMParser().parseFromString(svg, 'image/svg+xml');
      if (parsed.querySelector('parsererror')) return [`${name} is not XML`];
      document.body.replaceChildren(parsed.documentElement);
      const frame = document.querySelector('svg').getBoundingClientRect();
      return [...document.querySelectorAll('text, circle')].flatMap((node) => {
        const { left, right, top, bottom } = node.getBoundingClientRect();
        const inside =
          left >= frame.left && right <= frame.right && top >= frame.top && bottom <= frame.bottom;
        return inside ? [] : [`${name}: ${node.outerHTML}`];
      });
    });
  }, plots);
  assert.ok(plots.length > 80);
  assert.equal([...faults, ...events], []);
});

test.run();
