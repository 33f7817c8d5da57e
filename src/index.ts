export { BayescreenError, type ErrorCode } from './errors.js';
export { type BackendName, type BackendStatus, listBackends } from './kernels/backends.js';
export type { Importance } from './model/importance.js';
export type { KernelName } from './model/kernel.js';
export type { Prediction } from './model/prediction.js';
export type { WarpName } from './model/warp.js';
export type { History, Series, Step } from './search/history.js';
export type { FittedHyperparameters, Hyperparameters } from './search/hyperparameters.js';
export type { SearchOptions, Simulator, StepReport } from './search/loop.js';
export {
  type AskOptions,
  Policy,
  type PredictOptions,
  type ScoreOptions,
  type Validation,
} from './search/policy.js';
export type { ExternalBackend, MachineOptions, PolicyOptions } from './search/settings.js';
export type { State } from './search/state.js';
export type {
  CallOptions,
  Goal,
  Outcome,
  PerObjective,
  Progress,
  ScoreName,
  Told,
} from './search/vocabulary.js';
export type { Candidates, ShapedArray, TensorLike } from './table/candidates.js';
export type {
  BooleanColumn,
  CategoryColumn,
  Cell,
  Column,
  LabelColumn,
  NumberColumn,
} from './table/column.js';
export { type Grid, type GridLevels, grid } from './table/grid.js';
export type { Point } from './table/pool.js';
export { readTable } from './table/read/index.js';
export type { ReadOptions } from './table/read/options.js';
export { Table } from './table/table.js';
