// The entry point of a worker thread: one lane, driven by the messages of threads.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { Lane } from './lane.js';
import type { Order, Reply } from './threads.js';

const lane = new Lane(workerData as WebAssembly.Module);
const reply = (message: Reply) => parentPort?.postMessage(message);
let slots: readonly Uint32Array[] = [];
let finished: Int32Array;

parentPort?.on('message', (order: Order) => {
  if (order.kind === 'begin') {
    ({ slots, finished } = order);
    lane.begin(order.pass, order.lane);
  } else if (order.kind === 'chunk') {
    lane.run(order.start, order.count, slots[order.slot]);
    Atomics.add(finished, 0, 1);
  } else reply(lane.finish());
});
reply('ready');
