export { type ClusterBackendOptions, clusterBackend } from './backend.js';
export type { ClusterOptions, CoordinatorOptions } from './options.js';
export { type ClusterSimulator, type ClusterSimulatorOptions, clusterSimulator } from './simulator.js';
export { type ClusterWorker, type Evaluate, startWorker, type WorkerOptions } from './worker.js';
