// Replays tables and standard functions, and counts what each method finds. docs/quality.md has the figures.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InvalidArgumentError, Option, program } from 'commander';
import { CASES } from './cases.js';
import { physboSearch, physboVersion } from './physbo.js';
import { plotCurves } from './plot.js';
import { tableProblem } from './problems.js';
import { coverage, search } from './replay.js';
import { BASELINES, STUDIES } from './studies.js';
import { format, meanAndError, summarise } from './summary.js';

const RESULTS = fileURLToPath(new URL('../results', import.meta.url));
const DATA = process.env.BAYESCREEN_DATA ?? fileURLToPath(new URL('../../../shared/data', import.meta.url));

const atLeast = (least) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number of at least ${least}.`);
};
const repeated = (text, earlier = []) => [...earlier, text];

program
  .name('npm run bench:quality --')
  .argument('[cases...]', `all of them by default: ${Object.keys(CASES).join(', ')}`)
  .option('--data <folder>', 'where the public tables are', DATA)
  .option('--seeds <count>', 'runs of each method; molecules gets a quarter as many', atLeast(1), 40)
  .option('--first-seed <seed>', 'the seed of the first run', atLeast(0), 0)
  .option('--physbo-seeds <count>', 'runs of PHYSBO on each table, if Python can import it', atLeast(0), 20)
  .addOption(new Option('--study <names...>', 'more methods to compare').choices(Object.keys(STUDIES)))
  .option('--table <file>', 'a table of your own, whose outcomes are known')
  .option('--maximize <column>', 'an objective of that table; repeatable', repeated)
  .option('--minimize <column>', 'likewise', repeated)
  .option('--ignore <column>', 'a column of it not to model; repeatable', repeated)
  .option('--average-repeats', 'merge its rows that differ only in their outcomes')
  .option('--out <name>', 'write bench/results/NAME.json and NAME.svg', 'quality')
  .action((names, options) =>
    main(names, options).catch((error) => program.error(`error: ${error.message}`)),
  );
await program.parseAsync();

async function main(names, options) {
  const cases = chooseCases(names, options);
  const version = options.physboSeeds > 0 ? physboVersion() : undefined;
  if (options.physboSeeds > 0 && !version) console.error('PHYSBO is left out: Python cannot import physbo.');
  const results = [];
  mkdirSync(RESULTS, { recursive: true });
  const out = join(RESULTS, options.out);
  for (const one of cases) {
    results.push(await runCase(one, options, version));
    const record = { firstSeed: options.firstSeed, physbo: version ?? null, results };
    writeFileSync(`${out}.json`, `${JSON.stringify(record)}\n`);
    writeFileSync(`${out}.svg`, plotCurves(results));
  }
  console.error(`Wrote ${out}.json and ${out}.svg`);
}

function chooseCases(names, { data, table, maximize = [], minimize = [], ignore, averageRepeats }) {
  const unknown = names.find((name) => !Object.hasOwn(CASES, name));
  if (unknown)
    throw new Error(`There is no case ${unknown}. The cases are ${Object.keys(CASES).join(', ')}.`);
  const goals = [
    ...maximize.map((name) => [name, 'maximize']),
    ...minimize.map((name) => [name, 'minimize']),
  ];
  if (Boolean(table) !== goals.length > 0) throw new Error('--table goes with --maximize or --minimize.');
  const cases = (names.length > 0 || table ? names : Object.keys(CASES)).flatMap((name) => {
    const path = CASES[name].file && join(data, CASES[name].file);
    if (!path || existsSync(path)) return [{ ...CASES[name], name, path }];
    if (names.length > 0) throw new Error(`${path} is missing. Name the tables' folder with --data.`);
    console.error(`${name} is left out: ${path} is missing.`);
    return [];
  });
  if (!table) return cases;
  const reading = { objectives: Object.fromEntries(goals), ignore, averageRepeats };
  return [...cases, { name: basename(table), path: table, load: (path) => tableProblem(path, reading) }];
}

async function runCase({ name, path, load, slow }, { seeds, firstSeed, physboSeeds, study = [] }, version) {
  const problem = await load(path);
  const count = slow ? Math.ceil(seeds / 4) : seeds;
  const repeat = async (times, run) => {
    const runs = [];
    for (let seed = firstSeed; seed < firstSeed + times; seed++) runs.push(await run(seed));
    return runs;
  };
  console.log(`${name}: ${problem.unit}, by ${problem.score}, among ${problem.truths[0].length} candidates`);
  const methods = {};
  const report = (method, runs) => {
    methods[method] = summarise(problem, runs);
    const { runsWithTop30 } = methods[method];
    const hits = runsWithTop30 === undefined ? '' : `, ${runsWithTop30} with one of the top 30`;
    console.log(`  ${method.padEnd(18)}${format(methods[method]).padStart(12)}   ${runs.length} runs${hits}`);
  };
  const variants = Object.assign({ ...BASELINES }, ...study.map((one) => STUDIES[one](problem)));
  for (const [method, settings] of Object.entries(variants)) {
    report(method, await repeat(count, (seed) => search(problem, seed, settings)));
  }
  if (version && path && !slow) {
    const peer = { version, cache: join(RESULTS, 'physbo') };
    report('PHYSBO', await repeat(Math.min(count, physboSeeds), (seed) => physboSearch(problem, seed, peer)));
  }
  const shares = await repeat(count, (seed) => coverage(problem, seed));
  const covered = problem.goals.map((_, o) => meanAndError(shares.map((each) => each[o])));
  console.log(`  95% intervals cover ${covered.map(format).join(' and ')} % of unseen rows`);
  return { name, unit: problem.unit, protocol: problem.protocol, methods, coverage: covered };
}
