import { type Acquisition, type CandidateSource, SCORE_TOLERANCE, TINY_VARIANCE } from '../../engine.js';
import { CONTROL, FANTASY_TILE, PLANES, STAGE_SPAN, STEP } from '../layout.js';
import { acquisition } from './acquisitions.js';
import { BINDINGS, float, MATH } from './common.js';
import { OFFER } from './lists.js';
import { product } from './product.js';

/** All that a scoring kernel is compiled for. No size of the model is part of it. */
export interface ScoreVariant {
  readonly kind: Acquisition['kind'];
  readonly objectives: number;
  /** The candidates' layout, when the kernel must build features because each fantasy has its own mean. */
  readonly layout: CandidateSource['layout'] | undefined;
  /** Whether there is more than one tile of fantasies. */
  readonly carries: boolean;
}

const OWN_MEANS = /* wgsl */ `
      if (objective.means != NONE) {
        let size = objective.steps * ${STEP}u * VECTORS;
        var own = multiply(objective.means + fantasy / FANTASIES * size, objective.step, objective.steps, thread);
        for (var g = 0u; g < VECTORS; g++) { means[o * VECTORS + g] = own.rows[g]; }
      }`;

/**
 * The kernel that walks a candidate through the stages, a tile of fantasies at a time. It offers each
 * score to its list or, when bounding, adds the candidate to the survivors if any bound reaches its list.
 */
export function scoreShader({ kind, objectives, layout, carries }: ScoreVariant): string {
  return /* wgsl */ `${BINDINGS}${MATH}${OFFER}${layout ? product(layout, FANTASY_TILE) : ''}
const OBJECTIVES = ${objectives}u;
const FANTASIES = ${FANTASY_TILE}u;
const VECTORS = FANTASIES / 4u;
const CARRIED = ${carries ? STAGE_SPAN : 1}u;
const TINY = vec4f(${float(TINY_VARIANCE)});
${acquisition(kind)}

var<private> means: array<vec4f, OBJECTIVES * VECTORS>;
var<private> left: vec4f;
var<private> slack: vec4f;
var<private> rounding: vec4f;

fn begin(o: u32, objective: Objective) {
  let bounding = job.bounding == 1u;
  var sums = vec2f();
  for (var i = 0u; i < select(objective.allSums, objective.firstSums, bounding); i++) {
    sums += vec2f(state[cell(objective.sums + 2u * i)], state[cell(objective.sums + 2u * i + 1u)]);
  }
  let constants = numbers(objective.constants);
  left[o] = constants.x + constants.y * state[cell(objective.norm)] - sums.x;
  slack[o] = select(constants.z, constants.w, bounding);
  rounding[o] = sums.y;
  if (objective.means != NONE) { return; }
  for (var g = 0u; g < VECTORS; g++) { means[o * VECTORS + g] = vec4f(state[cell(objective.values - 1u)]); }
}

fn advance(stage: u32, fantasy: u32) {
  let columns = (job.fantasies + FANTASIES - 1u) / FANTASIES * FANTASIES;
  for (var o = 0u; o < OBJECTIVES; o++) {
    let objective = loadObjective(job.objectives, o);
    let u = state[cell(objective.values + stage)];
    let error = u * number(objective.errors + stage);
    left[o] -= u * u;
    rounding[o] += error * error;
    for (var g = 0u; g < VECTORS; g++) {
      means[o * VECTORS + g] += u * numbers(objective.draws + stage * columns + fantasy + 4u * g);
    }
  }
}

fn fold(start: vec4f, stage: u32, fantasy: u32) -> vec4f {
  let pad = slack + 2.0 * sqrt(max(rounding, vec4f(1e-37)));
  high = sqrt(max(left + pad, TINY));
  low = sqrt(select(max(left - pad, TINY), TINY, job.bounding == 1u));
  var sum = start;
  for (var f = 0u; f < min(FANTASIES, job.fantasies - fantasy); f++) {
    var mean = vec4f();
    for (var o = 0u; o < OBJECTIVES; o++) { mean[o] = means[o * VECTORS + f / 4u][f % 4u]; }
    let at = stage * job.fantasies + fantasy + f;
    if (job.bounding == 1u) { sum = max(sum, optimism(at, mean)); } else { sum = add(sum, at, mean); }
  }
  return sum;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  if (!enter(group.x, thread)) { return; }
  let first = job.first + group.y * job.span;
  let last = min(first + job.span, job.last);
  let bounding = job.bounding == 1u;
  // The bounds of many stages take several dispatches, and a candidate must be listed only once.
  let listed = bounding && first > 0u && state[cell(${PLANES.survived}u)] == 1.0;
  var survives = listed;
  var carried: array<vec4f, CARRIED>;

  for (var fantasy = 0u; fantasy < job.fantasies; fantasy += FANTASIES) {
    for (var o = 0u; o < OBJECTIVES; o++) {
      let objective = loadObjective(job.objectives, o);
      begin(o, objective);
      ${layout ? OWN_MEANS : ''}
    }
    for (var stage = 0u; stage < last; stage++) {
      if (stage > 0u) { advance(stage - 1u, fantasy); }
      let list = listOf(stage);
      if (stage >= first && list < job.lists && !survives) {
        let start = select(START, vec4f(-3e38), bounding);
        let sum = fold(select(carried[stage % CARRIED], start, fantasy == 0u), stage, fantasy);
        if (fantasy + FANTASIES < job.fantasies) {
          carried[stage % CARRIED] = sum;
        } else if (bounding) {
          // Both the bound and the score that it stands for are rounded.
          let most = bound(stage, sum);
          survives = reaches(list, most + ${float(2 * SCORE_TOLERANCE)} * (1.0 + abs(most)));
        } else {
          offer(list, finish(sum));
        }
      }
    }
  }

  if (!bounding || !live || listed) { return; }
  state[cell(${PLANES.survived}u)] = f32(survives);
  if (survives) {
    let place = atomicAdd(&control[${CONTROL.survivors}], 1u);
    state[${PLANES.survivors}u * job.stride + place] = f32(slot);
  }
}`;
}
