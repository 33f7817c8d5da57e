import { COS_TURNS, EXCESS, EXP2, MILLS, TAIL_SCALE } from '../../approximations.js';
import { CONTROL, NONE, OBJECTIVE_FIELDS, PASS_FIELDS, PLANES, THREADS, TILE_FIELDS } from '../layout.js';

export const float = (value: number): string => `f32(${value.toExponential()})`;

export const repeat = (count: number, line: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => line(i)).join('\n');

const polynomial = (coefficients: readonly number[], x: string): string =>
  coefficients.map(float).reduceRight((inner, coefficient) => `(${coefficient} + ${x} * ${inner})`);

const struct = (name: string, fields: readonly string[]): string =>
  `struct ${name} { ${fields.map((field) => `${field}: u32`).join(', ')} }`;

const record = (name: string, fields: readonly string[]): string => `${struct(name, fields)}
fn load${name}(start: u32, index: u32) -> ${name} {
  let at = start + index * ${fields.length}u;
  return ${name}(${fields.map((_, i) => `tables[at + ${i}u]`).join(', ')});
}`;

/** The bindings, which are the same for every kernel, and the way a thread finds its candidate. */
export const BINDINGS = /* wgsl */ `
const NONE = ${NONE}u;
const THREADS = ${THREADS}u;
${struct('Pass', PASS_FIELDS)}
${record('Tile', TILE_FIELDS)}
${record('Objective', OBJECTIVE_FIELDS)}

@group(0) @binding(0) var<uniform> job: Pass;
@group(0) @binding(1) var<storage, read> candidates: array<u32>;
@group(0) @binding(2) var<storage, read> features: array<vec4u>;
@group(0) @binding(3) var<storage, read> weights: array<vec4f>;
@group(0) @binding(4) var<storage, read> tables: array<u32>;
@group(0) @binding(5) var<storage, read_write> state: array<f32>;
@group(0) @binding(6) var<storage, read_write> control: array<atomic<u32>>;
@group(0) @binding(7) var<storage, read_write> entries: array<vec2u>;

// The candidate's place in the chunk. A thread past the end shadows the last one, to keep barriers whole.
var<private> slot: u32;
var<private> live: bool;
var<workgroup> visiting: u32;

fn number(at: u32) -> f32 { return bitcast<f32>(tables[at]); }
fn numbers(at: u32) -> vec4f { return vec4f(number(at), number(at + 1u), number(at + 2u), number(at + 3u)); }
fn cell(plane: u32) -> u32 { return plane * job.stride + slot; }

// False when the whole workgroup is past the end.
fn enter(group: u32, thread: u32) -> bool {
  if (thread == 0u) {
    visiting = select(job.count, atomicLoad(&control[${CONTROL.survivors}]), job.compacted == 1u);
  }
  let count = workgroupUniformLoad(&visiting);
  let index = group * THREADS + thread;
  live = index < count;
  slot = min(index, max(count, 1u) - 1u);
  if (job.compacted == 1u) { slot = u32(state[cell(${PLANES.survivors}u)]); }
  return group * THREADS < count;
}`;

const exponential = (name: string, type: string, integer: string): string => /* wgsl */ `
fn ${name}(x: ${type}) -> ${type} {
  let power = max(x * ${float(Math.LOG2E)}, ${type}(-127.0));
  let whole = round(power);
  let t = power - whole;
  return ${polynomial(EXP2, 't')} * bitcast<${type}>((${integer}(whole) + 127) << ${integer.replace('i', 'u')}(23));
}`;

/** Functions that WGSL lacks or leaves too loose. None makes a NaN or an infinity. */
export const MATH = /* wgsl */ `
// exp(x) for x ≤ 0, and exactly 0 where float32 underflows.
${exponential('decay', 'f32', 'i32')}
${exponential('decay4', 'vec4f', 'vec4i')}

// Folding into a quarter turn keeps the polynomial's terms, and so their rounding, small.
fn cosTurns(turns: vec4f) -> vec4f {
  let half = abs(turns - round(turns));
  let quarter = min(half, 0.5 - half);
  let square = quarter * quarter;
  let value = ${polynomial(COS_TURNS, 'square')};
  return select(value, -value, half > vec4f(0.25));
}

// Φ(−a) and h(−a) for a ≥ 0, each without its factor exp(−a²/2).
const DENSITY = ${float(1 / Math.sqrt(2 * Math.PI))};
fn survivalTail(a: f32) -> f32 {
  let t = 1.0 / (1.0 + a * ${float(1 / TAIL_SCALE)});
  return DENSITY * t * ${polynomial(MILLS, 't')};
}
fn excessTail(a: f32) -> f32 {
  let t = 1.0 / (1.0 + a * ${float(1 / TAIL_SCALE)});
  return DENSITY * t * t * ${polynomial(EXCESS, 't')};
}`;
