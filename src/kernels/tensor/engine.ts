import { throwIfAborted } from '../../errors.js';
import type { CandidateSource, Control, Engine, Job, Shortlist } from '../engine.js';
import { nextTurn } from '../pacing.js';
import { Candidates, LEAST_CHUNK } from './candidates.js';
import type { TensorDevice } from './device.js';
import { powerAbove } from './operations.js';
import { Pass } from './pass.js';

const FIRST_CHUNK = 1024;

/** The engine as batched stock operations of TensorFlow.js. It releases its device when it is disposed of. */
export class TensorEngine implements Engine {
  readonly name: string;
  readonly #device: TensorDevice;
  readonly #source: CandidateSource;
  readonly #candidates: Candidates;
  /** Bytes for the candidates, and as many again for a job. */
  readonly #budget: number;

  constructor(name: string, device: TensorDevice, source: CandidateSource, options: { memoryLimit: number }) {
    this.name = name;
    this.#device = device;
    this.#source = source;
    this.#budget = options.memoryLimit / 2;
    this.#candidates = new Candidates(device, source, this.#budget);
  }

  async screen(job: Job, { signal, onProgress }: Control = {}): Promise<Shortlist[]> {
    throwIfAborted(signal);
    if (job.floors.every((floor) => floor === Infinity)) {
      return Array.from(job.floors, () => ({ ids: new Uint32Array(), scores: new Float32Array() }));
    }
    const pass = new Pass(this.#device, this.#source, job, this.#budget);
    const { rows } = this.#source;
    const { tileRows } = this.#candidates;
    // Chunks start small and double, so that the lists have thresholds to prune by before the bulk comes.
    const least = Math.max(FIRST_CHUNK, powerAbove(4 * job.keep));
    let done = 0;
    try {
      for (let first = 0; first < rows; first += tileRows) {
        await this.#candidates.lend(first, async (tile) => {
          while (done < Math.min(rows, first + tileRows)) {
            const left = Math.max(LEAST_CHUNK, powerAbove(rows - done));
            const size = Math.min(pass.chunkRows, tileRows, Math.max(least, done), left);
            await pass.screen(tile, done - first, done, size);
            done += size;
            onProgress?.(Math.min(done, rows));
            await nextTurn();
            throwIfAborted(signal);
          }
        });
      }
      return pass.finish();
    } finally {
      pass.dispose();
    }
  }

  async dispose(): Promise<void> {
    this.#candidates.dispose();
    this.#device.release?.();
  }
}
