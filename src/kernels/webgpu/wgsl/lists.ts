import { CONTROL } from '../layout.js';
import { BINDINGS } from './common.js';

/**
 * Adding to the lists. An entry is (key, ¬id), where keys are unsigned and order as their scores do, so the
 * larger entry is always the better and no two are equal.
 */
export const OFFER = /* wgsl */ `
// The list of a stage in this pass. It is job.lists or more when there is none.
fn listOf(stage: u32) -> u32 { return tables[job.listOf + stage] - job.firstList; }

fn keyOf(score: f32) -> u32 {
  let bits = bitcast<u32>(score);
  return select(bits | 0x80000000u, ~bits, bits > 0x80000000u);
}

fn reaches(list: u32, score: f32) -> bool {
  return keyOf(score) >= atomicLoad(&control[${CONTROL.lists + 1}u + 2u * list]);
}

fn isExcluded(id: u32) -> bool {
  var low = 0u;
  var high = job.excludedCount;
  while (low < high) {
    let middle = (low + high) / 2u;
    if (tables[job.excluded + middle] < id) { low = middle + 1u; } else { high = middle; }
  }
  return low < job.excludedCount && tables[job.excluded + low] == id;
}

fn offer(list: u32, score: f32) {
  let id = job.id + slot;
  if (!live || !reaches(list, score) || isExcluded(id)) { return; }
  let place = atomicAdd(&control[${CONTROL.lists}u + 2u * list], 1u);
  entries[list * job.capacity + place] = vec2u(keyOf(score), ~id);
}`;

export const THOMPSON_SHADER = /* wgsl */ `${BINDINGS}${OFFER}
@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  if (!enter(group.x, thread)) { return; }
  let first = job.first + group.y * job.span;
  for (var draw = first; draw < min(first + job.span, job.last); draw++) {
    let list = listOf(draw);
    if (list >= job.lists) { continue; }
    var least = 3e38f;
    for (var o = 0u; o < job.objectiveCount; o++) {
      let objective = loadObjective(job.objectives, o);
      least = min(least, state[cell(objective.values + draw)] + number(objective.draws + draw));
    }
    offer(list, least);
  }
}`;

/**
 * Ends a chunk. Each workgroup cuts one list back to its `keep` best entries, in no order, and raises its
 * threshold. It finds the least entry to keep a byte at a time, from a histogram of those that still tie.
 */
export const TRIM_SHADER = /* wgsl */ `${BINDINGS}
const BINS = 256u;
struct Search { pivot: vec2u, mask: vec2u, wanted: u32, settled: u32 }
var<workgroup> histogram: array<atomic<u32>, BINS>;
var<workgroup> progress: Search;
var<workgroup> written: atomic<u32>;

@compute @workgroup_size(BINS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let header = ${CONTROL.lists}u + 2u * group.x;
  let start = group.x * job.capacity;
  if (thread == 0u) {
    visiting = atomicLoad(&control[header]);
    if (group.x == 0u) {
      atomicAdd(&control[${CONTROL.chunks}], 1u);
      atomicAdd(&control[${CONTROL.allSurvivors}], atomicExchange(&control[${CONTROL.survivors}], 0u));
    }
  }
  let count = workgroupUniformLoad(&visiting);
  if (count <= job.keep) { return; }

  var search = Search(vec2u(), vec2u(), job.keep, 0u);
  for (var byte = 0u; byte < 8u; byte++) {
    // The key is always found in full, since it becomes the threshold.
    if (byte >= 4u && search.settled == 1u) { break; }
    let part = select(vec2u(1, 0), vec2u(0, 1), byte >= 4u);
    let shift = 24u - 8u * (byte % 4u);
    atomicStore(&histogram[thread], 0u);
    workgroupBarrier();
    for (var i = thread; i < count; i += BINS) {
      let entry = entries[start + i];
      if (all((entry & search.mask) == search.pivot)) {
        atomicAdd(&histogram[(dot(entry, part) >> shift) & 255u], 1u);
      }
    }
    workgroupBarrier();
    if (thread == 0u) {
      var digit = BINS - 1u;
      var wanted = search.wanted;
      while (digit > 0u && atomicLoad(&histogram[digit]) < wanted) {
        wanted -= atomicLoad(&histogram[digit]);
        digit--;
      }
      let settled = u32(atomicLoad(&histogram[digit]) == wanted);
      progress = Search(search.pivot | (part * (digit << shift)), search.mask | (part * (255u << shift)), wanted, settled);
    }
    search = workgroupUniformLoad(&progress);
  }

  // In place: a round writes only where it, or an earlier one, has read.
  for (var base = 0u; base < count; base += BINS) {
    let entry = entries[start + min(base + thread, count - 1u)];
    storageBarrier();
    let kept = entry.x > search.pivot.x || (entry.x == search.pivot.x && entry.y >= search.pivot.y);
    if (kept && base + thread < count) { entries[start + atomicAdd(&written, 1u)] = entry; }
  }
  workgroupBarrier();
  if (thread == 0u) {
    atomicStore(&control[header], atomicLoad(&written));
    atomicStore(&control[header + 1u], search.pivot.x);
  }
}`;
