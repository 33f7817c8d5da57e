import { type CandidateSource, MINHASH_EMPTY } from '../../engine.js';
import { FEATURE_CODES, STEP } from '../layout.js';
import { BINDINGS, float, MATH, repeat } from './common.js';

type Layout = CandidateSource['layout'];

/** One line for each four features of a step. They are written out, so that they stay in registers. */
const quads = (line: (q: number) => string): string => repeat(STEP / 4, line);
const parameters = (q: number, row: string): string => `features[head.z + ${row} * ${STEP / 4}u + ${q}u]`;
const floats = (q: number, row: string): string => `bitcast<vec4f>(${parameters(q, row)})`;

const DENSE = /* wgsl */ `
  if (head.x == ${FEATURE_CODES.cosine}u) {
    for (var k = 0u; k < job.words; k++) {
      let x = bitcast<f32>(candidates[origin + k * THREADS]);
      ${quads((q) => `phi[${q}] += x * ${floats(q, '(k + 1u)')};`)}
    }
  } else {
    for (var k = 0u; k < job.words; k++) {
      let x = bitcast<f32>(candidates[origin + k * THREADS]);
      let scale = bitcast<f32>(features[head.w + k].x);
      ${quads((q) => `let d${q} = scale * (x - ${floats(q, '(k + 1u)')}); phi[${q}] += d${q} * d${q};`)}
    }
  }`;

const eachSetBit = (body: string): string => /* wgsl */ `
    for (var k = 0u; k < job.words; k++) {
      for (var word = candidates[origin + k * THREADS]; word != 0u; word &= word - 1u) {
        let bit = k * 32u + firstTrailingBit(word) + 1u;
        ${body}
      }
    }`;

const BITS = /* wgsl */ `
  if (head.x == ${FEATURE_CODES.cosine}u) {
    ${eachSetBit(quads((q) => `phi[${q}] += ${floats(q, 'bit')};`))}
  } else if (head.x == ${FEATURE_CODES.minhash}u) {
    ${quads((q) => `phi[${q}] = vec4f(${float(MINHASH_EMPTY)});`)}
    ${eachSetBit(quads((q) => `phi[${q}] = min(phi[${q}], ${floats(q, 'bit')});`))}
    ${quads((q) => `phi[${q}] = 1.0 - 2.0 * vec4f(vec4u(phi[${q}]) & vec4u(1u));`)}
  } else {
    var ones = 0u;
    ${quads((q) => `var both${q} = vec4u();`)}
    for (var k = 0u; k < job.words; k++) {
      let word = candidates[origin + k * THREADS];
      ones += countOneBits(word);
      ${quads((q) => `both${q} += countOneBits(vec4u(word) & ${parameters(q, '(k + 1u)')});`)}
    }
    ${quads((q) => `phi[${q}] = compare(head, vec4f(both${q}), phi[${q}] + f32(ones) - vec4f(both${q}));`)}
  }`;

/**
 * Defines `multiply`, which gives the thread's candidate times a tile of `height` rows, four to a vector,
 * and ‖φ‖² over the steps visited. A step's features live in registers only. The workgroup stages that
 * step's weights in its memory, and every thread then reads the same word at the same time.
 */
export function product(layout: Layout, height: number): string {
  const vectors = height / 4;
  const terms = (g: number) => repeat(4, (j) => `+ four[${j}] * staged[at + ${j * vectors + g}u]`);
  return /* wgsl */ `
struct Product { rows: array<vec4f, ${vectors}>, norm: f32 }
var<workgroup> staged: array<vec4f, ${STEP * vectors}>;

// The Tanimoto similarity, or the squared distance, from the sizes of an intersection and a union.
fn compare(head: vec4u, both: vec4f, either: vec4f) -> vec4f {
  if (head.x != ${FEATURE_CODES.tanimoto}u) { return (either - both) * bitcast<f32>(head.w); }
  return select(both / max(either, vec4f(1.0)), vec4f(1.0), both == either);
}

// A step's features, each short of its last function.
fn arguments(head: vec4u) -> array<vec4f, ${STEP / 4}> {
  let row = job.row + slot;
  let origin = (row / THREADS) * THREADS * job.words + row % THREADS;
  var phi: array<vec4f, ${STEP / 4}>;
  ${quads((q) => `phi[${q}] = ${floats(q, '0u')};`)}
  ${layout === 'dense' ? DENSE : BITS}
  return phi;
}

fn shape(code: u32, argument: vec4f) -> vec4f {
  if (code == ${FEATURE_CODES.cosine}u) { return cosTurns(argument); }
  if (code == ${FEATURE_CODES.rbf}u) { return decay4(-0.5 * argument); }
  if (code != ${FEATURE_CODES.matern52}u) { return argument; }
  let s = sqrt(5.0 * clamp(argument, vec4f(1e-30), vec4f(1e4)));
  return (1.0 + s + s * s * ${float(1 / 3)}) * decay4(-s);
}

fn multiply(start: u32, firstStep: u32, steps: u32, thread: u32) -> Product {
  ${repeat(vectors, (g) => `var sum${g} = vec4f();`)}
  var norm = vec4f();
  for (var i = 0u; i < steps; i++) {
    for (var j = thread; j < ${STEP * vectors}u; j += THREADS) {
      staged[j] = weights[start + i * ${STEP * vectors}u + j];
    }
    let head = features[firstStep + i];
    var phi = arguments(head);
    workgroupBarrier();
    for (var q = 0u; q < ${STEP / 4}u; q++) {
      let four = select(vec4f(), shape(head.x, phi[q]), vec4u(0, 1, 2, 3) + 4u * q < vec4u(head.y));
      norm += four * four;
      let at = q * ${4 * vectors}u;
      ${repeat(vectors, (g) => `sum${g} = sum${g} ${terms(g)};`)}
    }
    workgroupBarrier();
  }
  return Product(array(${repeat(vectors, (g) => `sum${g},`)}), dot(norm, vec4f(1.0)));
}`;
}

/** The kernel that takes candidates through tiles of one height. */
export function projectShader(layout: Layout, height: number): string {
  return /* wgsl */ `${BINDINGS}${MATH}${product(layout, height)}
@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  if (!enter(group.x, thread)) { return; }
  let tile = loadTile(job.first, group.y);
  var result = multiply(tile.weights, tile.step, tile.steps, thread);
  if (!live) { return; }

  var sums = vec2f();
  for (var row = 0u; row < ${height}u; row++) {
    let value = result.rows[row / 4u][row % 4u];
    if (row < tile.stored) {
      state[cell(tile.values + row)] = value;
    } else {
      let pair = vec2f(value, value * number(tile.errors + row));
      sums += pair * pair;
    }
  }
  if (tile.norm != NONE) { state[cell(tile.norm)] = result.norm; }
  if (tile.sums == NONE) { return; }
  if (tile.fresh == 0u) { sums += vec2f(state[cell(tile.sums)], state[cell(tile.sums + 1u)]); }
  state[cell(tile.sums)] = sums.x;
  state[cell(tile.sums + 1u)] = sums.y;
}`;
}
