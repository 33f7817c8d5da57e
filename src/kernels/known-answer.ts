// A GPU can be wrong without saying so: TF32 rounds each factor to 10 bits, and a shader that fails leaves
// zeros. These small jobs show both, against the CPU engine.
import seedrandom from 'seedrandom';
import {
  type CandidateSource,
  type Engine,
  type FeatureBlock,
  type Job,
  MINHASH_EMPTY,
  SCORE_TOLERANCE,
  type Shortlist,
  type StagedPosterior,
} from './engine.js';
import type { Matrix } from './matrix.js';
import { SimdEngine } from './simd/engine.js';

type Layout = CandidateSource['layout'];

const OPTIONS = { threads: 1, memoryLimit: 2 ** 27 };
const ROWS = 256;
const WIDTHS = { dense: 8, bits: 32 };
/** Features in a block, and rows in the reduction. */
const SIZE = 40;
const STAGES = 2;
const FANTASIES = 4;
/** Each engine may be off by the tolerance, and by about as much again through its means. TF32 is far beyond. */
const AGREEMENT = 4 * SCORE_TOLERANCE;

function makeCase(layout: Layout): { source: CandidateSource; jobs: Job[] } {
  const random = seedrandom('known answer');
  const width = WIDTHS[layout];
  const vector = (length: number, bound: number) =>
    Float64Array.from({ length }, () => bound * (2 * random() - 1));
  const matrix = (rows: number, columns: number, bound: number): Matrix => ({
    rows,
    columns,
    data: vector(rows * columns, bound),
  });
  const words = (length: number) => Uint32Array.from({ length }, () => random.int32() & random.int32());

  const [data, length] = layout === 'bits' ? [words(ROWS), 1] : [vector(ROWS * width, 1), width];
  const source: CandidateSource = {
    rows: ROWS,
    layout,
    width,
    read: (start, count, out) => out.set(data.subarray(start * length, (start + count) * length)),
  };

  const features: FeatureBlock[] = [
    { kind: 'cosine', frequencies: matrix(SIZE, width, 0.5), phases: vector(SIZE, 0.5) },
  ];
  if (layout === 'bits') {
    const ranks = Float32Array.from({ length: width * SIZE }, () => Math.floor(random() * MINHASH_EMPTY));
    features.push(
      { kind: 'bits', shape: 'tanimoto', centres: { rows: SIZE, columns: 1, data: words(SIZE) }, scale: 1 },
      { kind: 'minhash', size: SIZE, ranks },
    );
  } else {
    features.push({
      kind: 'radial',
      shape: 'matern52',
      centres: matrix(SIZE, width, 1),
      scales: vector(width, 1).map(Math.abs),
    });
  }
  const m = features.length * SIZE;
  const projection = (rows: number) => ({
    matrix: matrix(rows, m, 0.1 / Math.sqrt(m)),
    errors: new Float64Array(rows).fill(1e-6),
  });
  const posterior: StagedPosterior = {
    features,
    means: matrix(1, m, 2 / Math.sqrt(m)),
    priorConstant: 1,
    priorScale: 0,
    slack: 1e-6,
    reduction: projection(SIZE),
    updates: projection(STAGES - 1),
    draws: matrix(STAGES - 1, FANTASIES, 2),
  };

  const all = { floors: new Float64Array(STAGES).fill(-Infinity), keep: ROWS, excluded: Uint32Array.of(3) };
  const draws = { features, weights: matrix(STAGES, m, 2 / Math.sqrt(m)), offsets: vector(STAGES, 1) };
  const improvement = (incumbent: number, rest: Partial<typeof all>): Job => ({
    kind: 'improvement',
    objectives: [posterior],
    fantasies: FANTASIES,
    acquisition: {
      kind: 'EI',
      incumbents: {
        rows: STAGES,
        columns: FANTASIES,
        data: new Float64Array(STAGES * FANTASIES).fill(incumbent),
      },
    },
    lineage: 'known answer',
    prune: true,
    ...all,
    ...rest,
  });
  const jobs: Job[] = [
    { kind: 'thompson', objectives: [draws], ...all },
    // The far tail, and then a floor for the bounds to prune by.
    improvement(50, {}),
    improvement(1, { keep: 8, floors: new Float64Array(STAGES).fill(-1.6) }),
  ];
  return { source, jobs };
}

/** Near ties may swap places, so scores are compared by rank, and by id where both lists have it. */
function compare(got: Shortlist, want: Shortlist): void {
  if (got.ids.length !== want.ids.length) {
    throw new Error(`it listed ${got.ids.length} candidates in place of ${want.ids.length}`);
  }
  const known = new Map(Array.from(want.ids, (id, i) => [id, want.scores[i]]));
  for (const [i, score] of got.scores.entries()) {
    for (const expected of [want.scores[i], known.get(got.ids[i]) ?? (want.scores.at(-1) as number)]) {
      if (!(Math.abs(score - expected) <= AGREEMENT * (1 + Math.abs(expected)))) {
        throw new Error(`it scored ${score.toPrecision(6)} in place of ${expected.toPrecision(6)}`);
      }
    }
  }
}

/** Throws, saying what differs, unless the engine that `open` makes agrees with the CPU's. */
export async function checkKnownAnswer(
  layout: Layout,
  open: (source: CandidateSource, options: typeof OPTIONS) => Promise<Engine>,
): Promise<void> {
  const { source, jobs } = makeCase(layout);
  const engine = await open(source, OPTIONS);
  const reference = new SimdEngine(source, OPTIONS);
  try {
    for (const job of jobs) {
      const lists = await engine.screen(job);
      for (const [i, list] of (await reference.screen(job)).entries()) compare(lists[i], list);
    }
  } finally {
    await Promise.all([engine.dispose(), reference.dispose()]);
  }
}
