// What is timed. A workload prepares its input, and returns the input's size and a `run` that starts from it.
import { grid, Policy, readTable } from '../../dist/index.js';
import { Random } from '../../dist/model/random.js';
import {
  COLUMNS,
  fingerprints,
  firstRows,
  normalCandidates,
  REFERENCE_MODEL,
  referenceValues,
} from './inputs.js';

/** From raw candidates to one batch. Only a process's first run has to start threads. */
async function oneBatch(
  candidates,
  ids,
  values,
  { batch = 10, score, prune = true, onProgress, signal, ...options },
) {
  const policy = await Policy.create(candidates, { seed: 0, backend: 'simd', ...options });
  policy.campaign.prune = prune;
  policy.tell(ids, values);
  let passes = 0;
  const count = (progress) => {
    if (progress.phase === 'screen' && progress.done === progress.total) passes++;
    onProgress?.(progress);
  };
  const picks = await policy.ask({ batchSize: batch, score, signal, onProgress: count });
  return { passes, picks: picks.join() };
}

/** The reference job, or a variation of it. */
function reference({ rows = 100_000, observed = 200, objectives = 1, learned, flat, ...options }) {
  const candidates = normalCandidates(rows);
  const told = firstRows(candidates, observed);
  const each = Array.from({ length: objectives }, (_, o) => referenceValues(told, 3 * o));
  const values = told.map((_, i) => each.map((own) => (flat ? 0 : own[i])));
  const settings = { ...(learned ? {} : REFERENCE_MODEL), goal: each.map(() => 'maximize'), ...options };
  // With equal values and a short lengthscale, every mean is the same and every variance is near the prior's.
  if (flat) settings.hyperparameters = { ...settings.hyperparameters, lengthscales: flat };
  return {
    inputBytes: candidates.data.byteLength,
    run: () => oneBatch(candidates, [...told.keys()], values, settings),
  };
}

function bits({ rows = 100_000, observed = 500, ...options }) {
  const { candidates, values } = fingerprints(rows, 2048, observed);
  return {
    inputBytes: candidates.data.byteLength,
    run: () => oneBatch(candidates, [...values.keys()], values, options),
  };
}

/** The reference model on a grid of 8 columns or on a file, and how long an abort takes in the middle of a pass. */
async function streamed({ rows, path, ...options }) {
  const levels = (count) => Array.from({ length: count }, (_, i) => (4 * i) / (count - 1) - 2);
  const counts = [rows / 1e7, 10, 10, 10, 10, 10, 10, 10];
  const candidates = path
    ? await readTable(path)
    : grid(Object.fromEntries(counts.map((n, k) => [`x${k}`, n > 1 ? levels(n) : [0]])));
  const ids = new Random('observed').sample(rows, 200);
  const values = referenceValues(ids.map((id) => Object.values(candidates.row(id)).slice(0, COLUMNS)));
  const batch = (call) => oneBatch(candidates, ids, values, { ...REFERENCE_MODEL, ...options, ...call });
  const controller = new AbortController();
  let aborted;
  const onProgress = ({ phase, done }) => {
    if (phase !== 'screen' || done < rows / 100 || aborted) return;
    aborted = performance.now();
    controller.abort();
  };
  const error = await batch({ onProgress, signal: controller.signal }).catch((thrown) => thrown);
  if (error.code !== 'ABORTED') throw new Error(`The abort was not honoured: ${error}`);
  const abortSeconds = (performance.now() - aborted) / 1000;
  return { inputBytes: 0, run: async () => ({ ...(await batch()), abortSeconds }) };
}

/** A whole search of a table, fitting included. Each run has the next seed. */
async function search({ path, goals, ignore = [], random, steps, batch, score, ...options }) {
  const table = await readTable(path);
  const outcomes = Object.keys(goals).map((name) => table.numbers(name));
  const candidates = table.drop(...Object.keys(goals), ...ignore);
  const simulator = (ids) => ids.map((id) => outcomes.map((values) => values[id]));
  let seed = 0;
  const run = async () => {
    const policy = await Policy.create(candidates, {
      goal: Object.values(goals),
      seed: seed++,
      backend: 'simd',
      ...options,
    });
    await policy.randomSearch({ batchSize: random, simulator });
    await policy.bayesSearch({ steps, batchSize: batch, score, simulator });
    return {};
  };
  return { inputBytes: 0, run };
}

export const WORKLOADS = { reference, bits, streamed, search };
