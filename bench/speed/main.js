import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { CASES } from './cases.js';
import { plotTimes } from './plot.js';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));
const program = new Command('npm run bench --')
  .argument('[cases...]', `all, or any of: ${Object.keys(CASES).join(', ')}`, ['reference'])
  .option('--backend <name>', 'run the reference job on webgpu, cuda or tfjs-cpu, in place of the cases')
  .option('--candidates <count>', 'the size of that job', Number, 100_000)
  .option(
    '--data <folder>',
    'where the public tables are',
    process.env.BAYESCREEN_DATA ?? local('../../../shared/data'),
  )
  .option('--no-physbo', 'leave PHYSBO out, even if Python can import it')
  .option('--out <folder>', 'where speed.json and speed.svg go', local('../results'))
  .option('--json', 'print the results as JSON')
  .parse();
const options = program.opts();

const short = (value) => Number(value.toPrecision(3));
const missed = ({ value, atLeast = -Infinity, atMost = Infinity }) => !(value >= atLeast && value <= atMost);

function describe(name, { skipped, runs, figures }) {
  if (skipped) return `${name}: skipped, ${skipped}`;
  const lines = Object.entries(runs).map(([label, run]) => {
    if (!run) return `${label}: not run`;
    const { seconds, firstSeconds, peakBytes, passes, threads } = run;
    const notes = [
      firstSeconds && firstSeconds !== seconds && `first run ${short(firstSeconds)} s`,
      peakBytes && `${Math.round(peakBytes / 1e6)} MB`,
      passes && `passes: ${passes}`,
      threads && `threads: ${threads}`,
    ];
    return [`${label}: ${short(seconds)} s`, ...notes.filter(Boolean)].join(', ');
  });
  for (const figure of figures) {
    const bound = figure.atLeast ? `≥ ${figure.atLeast}` : figure.atMost && `≤ ${short(figure.atMost)}`;
    lines.push(
      `${figure.name}: ${short(figure.value)}${bound ? ` (target ${bound}: ${missed(figure) ? 'MISSED' : 'met'})` : ''}`,
    );
  }
  return [name, ...lines].join('\n  ');
}

async function runCases(names) {
  const unknown = names.find((name) => !Object.hasOwn(CASES, name));
  if (unknown) program.error(`There is no case "${unknown}". See --help.`, { exitCode: 2 });
  const machine = { cpu: cpus()[0]?.model, cores: availableParallelism(), node: process.version };
  const say = options.json ? console.error : console.log;
  say(`${machine.cpu}, ${machine.cores} cores, Node ${machine.node}`);
  const cases = {};
  for (const name of names) {
    cases[name] = await CASES[name]({ data: options.data, peers: options.physbo });
    say(describe(name, cases[name]));
  }
  const json = JSON.stringify({ machine, cases }, null, 2);
  mkdirSync(options.out, { recursive: true });
  writeFileSync(join(options.out, 'speed.json'), `${json}\n`);
  writeFileSync(join(options.out, 'speed.svg'), plotTimes(cases));
  if (options.json) console.log(json);
  return Object.values(cases).every(({ figures = [] }) => !figures.some(missed));
}

async function runDevice() {
  const { deviceReport } = await import('./device.js');
  const report = await deviceReport(options).catch((error) => program.error(error.message));
  if (report.software) console.error(`${report.device} is not a GPU, so its times say nothing about one.`);
  console.log(JSON.stringify(report, null, 2));
  return !Object.values(report.checks ?? {}).includes(false);
}

const [names] = program.processedArgs;
const onDevice = options.backend && options.backend !== 'simd';
const met = await (onDevice ? runDevice() : runCases(names.includes('all') ? Object.keys(CASES) : names));
process.exitCode = met ? 0 : 1;
