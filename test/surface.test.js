// Pins what users can depend on. A name may be added to these lists, and never taken from them.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as main from 'bayescreen';
import * as cluster from 'bayescreen/cluster';
import * as report from 'bayescreen/report';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MAIN } from './support/cli.js';

const words = (text) => text.trim().split(/\s+/).sort();
const source = fileURLToPath(new URL('../src', import.meta.url));
const read = (path) => readFileSync(join(source, path), 'utf8');

const ENTRIES = {
  'index.ts': [
    main,
    'BayescreenError Policy Table grid listBackends readTable',
    `AskOptions BackendName BackendStatus BooleanColumn CallOptions Candidates CategoryColumn Cell Column ErrorCode
     ExternalBackend FittedHyperparameters Goal Grid GridLevels History Hyperparameters Importance KernelName LabelColumn
     MachineOptions NumberColumn Outcome PerObjective Point PolicyOptions PredictOptions Prediction Progress ReadOptions
     ScoreName ScoreOptions SearchOptions Series ShapedArray Simulator State Step StepReport TensorLike Told Validation
     WarpName`,
  ],
  'cluster/index.ts': [
    cluster,
    'clusterBackend clusterSimulator startWorker',
    `ClusterBackendOptions ClusterOptions ClusterSimulator ClusterSimulatorOptions ClusterWorker CoordinatorOptions
     Evaluate WorkerOptions`,
  ],
  'report/index.ts': [report, 'renderPlots renderReport', 'ReportOptions'],
};

/** Each name that an entry exports, with the text of the file that declares it. */
function declarations(entry) {
  const text = read(entry);
  const own = [...text.matchAll(/^export (?:async )?function (\w+)/gm)].map(([, name]) => [name, text]);
  const passed = [...text.matchAll(/^export (?:type )?\{([^}]*)\} from '(.*)\.js'/gm)].flatMap(
    ([, names, file]) =>
      names.match(/\b(?!type\b)\w+/g).map((name) => [name, read(join(dirname(entry), `${file}.ts`))]),
  );
  return [...own, ...passed];
}

test('the entries export these values and types, each with a doc comment', () => {
  for (const [entry, [module, values, types]] of Object.entries(ENTRIES)) {
    assert.equal(Object.keys(module).sort(), words(values));
    assert.equal(
      declarations(entry)
        .map(([name]) => name)
        .sort(),
      words(`${values} ${types}`),
    );
    for (const [name, text] of declarations(entry)) {
      assert.match(text, new RegExp(`\\*/\\nexport (async )?\\w+ ${name}\\b`), `${name} has no doc comment`);
    }
  }
});

test('the classes have these members', async () => {
  const members = (object) =>
    [...Object.keys(object), ...Object.getOwnPropertyNames(Object.getPrototypeOf(object))]
      .filter((name) => name !== 'constructor')
      .sort();
  const space = main.grid({ a: [1, 2] });
  const policy = await main.Policy.create(space);
  // `campaign` is internal, and absent from the types.
  const expected = `ask backend backendNote bayesSearch campaign dispose exclude failed history hyperparameters importance
    leaveOneOut metadata pending predict randomSearch release remaining reserve row save score seed tell tellPoints toJSON`;
  assert.equal(members(policy), words(expected));
  assert.equal(
    Object.getOwnPropertyNames(main.Policy).sort(),
    words('create fromJSON load length name prototype'),
  );
  assert.equal(
    members(policy.history),
    words(`best bestPerEvaluation bestPerStep errors goals hypervolume hypervolumePerEvaluation ids objective paretoFront
      points size stepOf steps stoppedEarly values`),
  );
  const table = await main.readTable(new URL('../data/coatings.csv', import.meta.url));
  assert.equal(members(table), words('column columns drop names notes numbers row rows take'));
  assert.equal(members(space), words('definition names row rows'));
});

const TABLE =
  'minimize maximize ignore text format encoding delimiter decimal header no-header skip-rows sheet';
const MACHINE = 'backend threads memory-limit quiet';
const MODEL = `${TABLE} ${MACHINE} batch score seed reference model features kernel warp refit-every fantasies json`;
const SEARCH = `${MODEL} redis campaign random-steps steps export report`;
const COMMANDS = {
  replay: SEARCH,
  propose: `${MODEL} redis campaign out`,
  run: `${SEARCH} command state jobs timeout refill keep-going`,
  report: `${MODEL} out table title`,
  worker: `${MACHINE} redis campaign stall-time command jobs timeout data no-scoring`,
  backends: 'json quiet',
};

test('the commands have these flags', () => {
  const help = (...args) => execFileSync(process.execPath, [MAIN, ...args, '--help'], { encoding: 'utf8' });
  const listed = [
    ...help()
      .split('Commands:')[1]
      .split('\n\n')[0]
      .matchAll(/^ {2}(\w+)/gm),
  ].map(([, name]) => name);
  assert.equal(listed.sort(), [...Object.keys(COMMANDS), 'help'].sort());
  for (const [command, flags] of Object.entries(COMMANDS)) {
    assert.equal(
      [...help(command).matchAll(/^ {2}--([\w-]+)/gm)].map(([, name]) => name).sort(),
      words(flags),
      command,
    );
  }
});

test('imports point one way', () => {
  const LEVELS = { kernels: 1, model: 2, table: 2, search: 3, report: 4, cluster: 4, cli: 5 };
  const folderOf = (path) => path.split(sep)[0];
  for (const file of readdirSync(source, { recursive: true }).filter(
    (name) => name.endsWith('.ts') && name !== 'index.ts',
  )) {
    for (const [, target] of read(file).matchAll(/(?:from |import\()'(\.[^']*)'/g)) {
      const [from, to] = [folderOf(file), folderOf(relative(source, join(source, dirname(file), target)))];
      const level = (name) => LEVELS[name] ?? 0;
      assert.ok(from === to || level(to) < level(from) || level(to) === 0, `${file} imports ${target}`);
    }
  }
});

/** The packages and the modules of `dist` that a process imports. */
function loaded(...args) {
  const script = (text) => `data:text/javascript,${encodeURIComponent(text)}`;
  const hook = script(`import { writeSync } from 'node:fs';
    export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`);
  const start = script(`import { register } from 'node:module'; register(${JSON.stringify(hook)});`);
  const options = { cwd: join(source, '..'), encoding: 'utf8' };
  const urls = execFileSync(process.execPath, ['--import', start, ...args], options);
  const packages = new Set(urls.match(/(?<=node_modules\/)[^/]+/g));
  return { packages: [...packages].sort(), modules: urls.match(/(?<=\/dist\/).*(?=\.js)/g).join('\n') };
}

test('importing the library, and a replay, load no other package, format, engine or command', () => {
  const library = loaded('-e', "import('bayescreen')");
  assert.equal(library.packages, ['seedrandom']);
  assert.not.match(library.modules, /cli|report|cluster|webgpu\/|tensor\/|read\/(file|source)|state-file/);
  const replay = loaded(
    MAIN,
    ...'replay data/coatings.csv --minimize reflectance --steps 1 --backend simd --quiet'.split(' '),
  );
  assert.equal(replay.packages, ['commander', 'seedrandom']);
  assert.match(replay.modules, 'read/delimited');
  assert.not.match(
    replay.modules,
    /report|cluster|webgpu\/|tensor\/|xlsx|parquet|npy|cli\/(run|propose|csv)/,
  );
});

test.run();
