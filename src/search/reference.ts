import type { Model } from '../model/surrogate.js';
import type { Settings } from './settings.js';
import { signOf } from './vocabulary.js';

/** An inferred reference lies this share of the observed range below the worst observation. */
const MARGIN = 0.1;

/** A reference further out than this ranks candidates no differently, and its volumes would overflow float32. */
const FARTHEST = 1e4;

/** The point from which hypervolume is measured while choosing, on the models' scale. */
export function referenceOf(models: readonly Model[], { reference, goal }: Settings): number[] {
  return models.map((model, o) =>
    reference ? within(model.warp.forward(signOf(goal[o]) * reference[o])) : belowWorst(model),
  );
}

function within(value: number): number {
  return Math.max(-FARTHEST, Math.min(FARTHEST, value));
}

function belowWorst({ values }: Model): number {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  return least - MARGIN * (most - least || 1);
}
