// Pareto fronts and the boxes between them and infinity. Every objective is maximised.
import type { Region } from '../kernels/engine.js';
import { type Matrix, selectRows, zeros } from '../kernels/matrix.js';

/** Whether row i is at least as good as row j in every objective. */
function covers({ columns, data }: Matrix, i: number, j: number): boolean {
  for (let k = 0; k < columns; k++) if (data[i * columns + k] < data[j * columns + k]) return false;
  return true;
}

/** The rows that no other dominates, in order. Of equal rows it keeps all, or with `distinct` the first. */
export function frontOf(points: Matrix, distinct = false): number[] {
  let front: number[] = [];
  next: for (let i = 0; i < points.rows; i++) {
    for (const j of front) if (covers(points, j, i) && (distinct || !covers(points, i, j))) continue next;
    front = front.filter((j) => !covers(points, i, j) || covers(points, j, i));
    front.push(i);
  }
  return front;
}

/**
 * Splits the space above `reference` that the points do not dominate into disjoint boxes, one for each of its
 * lowest corners (Lacour, Klamroth and Fonseca 2017). It works on ranks, so ties need no special case.
 */
export function openRegion(points: Matrix, reference: ArrayLike<number>): Region {
  const objectives = points.columns;
  const above = (i: number) => {
    for (let k = 0; k < objectives; k++) if (!(points.data[i * objectives + k] > reference[k])) return false;
    return true;
  };
  const front = selectRows(points, frontOf(points, true).filter(above));
  const size = front.rows;
  const cuts = zeros(objectives, size + 1);
  // After the front's points come one stand-in for each face of the reference: lowest there, infinite elsewhere.
  const ranks = new Int32Array((size + objectives) * objectives).fill(size + 1);
  for (let k = 0; k < objectives; k++) {
    const order = Array.from({ length: size }, (_, i) => i);
    order.sort((i, j) => front.data[i * objectives + k] - front.data[j * objectives + k]);
    cuts.data[k * (size + 1)] = reference[k];
    ranks[(size + k) * objectives + k] = 0;
    for (let at = 0; at < size; at++) {
      ranks[order[at] * objectives + k] = at + 1;
      cuts.data[k * (size + 1) + at + 1] = front.data[order[at] * objectives + k];
    }
  }

  const corners = lowestCorners(ranks, size, objectives);
  const boxes = new Uint16Array(corners.length * 2 * objectives);
  for (let b = 0; b < corners.length; b++) {
    const corner = corners[b];
    for (let j = 0; j < objectives; j++) {
      let upper = size + 1;
      for (let k = 0; k < j; k++) upper = Math.min(upper, ranks[corner[k] * objectives + j]);
      boxes[b * 2 * objectives + j] = ranks[corner[j] * objectives + j];
      boxes[(b * 2 + 1) * objectives + j] = upper;
    }
  }
  return { cuts, boxes };
}

/** A corner lists, for each objective, the point that holds it up in that objective. */
function lowestCorners(ranks: Int32Array, size: number, objectives: number): number[][] {
  let corners = [Array.from({ length: objectives }, (_, k) => size + k)];
  for (let point = 0; point < size; point++) {
    const own = point * objectives;
    const next: number[][] = [];
    for (const corner of corners) {
      let covered = true;
      for (let k = 0; k < objectives && covered; k++)
        covered = ranks[own + k] > ranks[corner[k] * objectives + k];
      if (!covered) next.push(corner);
      for (let j = 0; covered && j < objectives; j++) {
        const held = corner.every((other, k) => k === j || ranks[own + j] < ranks[other * objectives + j]);
        if (held) next.push(corner.with(j, point));
      }
    }
    corners = next;
  }
  return corners;
}

/** The volume above `reference` that the points dominate. It lies under the open boxes, along the first axis. */
export function hypervolume(points: Matrix, reference: ArrayLike<number>): number {
  const { cuts, boxes } = openRegion(points, reference);
  const { rows: objectives, columns, data } = cuts;
  let volume = 0;
  for (let at = 0; at < boxes.length; at += 2 * objectives) {
    if (boxes[at] === 0) continue;
    let product = data[boxes[at]] - data[0];
    for (let j = 1; j < objectives; j++) {
      product *= data[j * columns + boxes[at + objectives + j]] - data[j * columns + boxes[at + j]];
    }
    volume += product;
  }
  return volume;
}
