import type { CandidateSource } from '../engine.js';
import { roundUp, THREADS } from './layout.js';
import type { Runner } from './runner.js';

/** The share of the memory limit that the candidates may take and stay on the device. */
const RESIDENT_SHARE = 0.75;
const STREAM_BYTES = 2 ** 24;
const READ_BYTES = 2 ** 20;

/**
 * The candidates on the device: all of them, in pages of one binding each, or else one chunk at a time.
 * Each run of THREADS rows is stored column by column, so a workgroup reads neighbouring words.
 */
export class DeviceCandidates {
  /** In one candidate. */
  readonly words: number;
  /** Zero when they are streamed. */
  readonly residentBytes: number;
  readonly #source: CandidateSource;
  readonly #runner: Runner;
  readonly #pageRows: number;
  readonly #readRows: number;
  #uploaded = 0;

  constructor(source: CandidateSource, runner: Runner, memoryLimit: number, bindingBytes: number) {
    this.#source = source;
    this.#runner = runner;
    this.words = source.layout === 'bits' ? Math.ceil(source.width / 32) : source.width;
    const bytes = 4 * this.words * roundUp(source.rows, THREADS);
    this.residentBytes = bytes <= RESIDENT_SHARE * memoryLimit ? bytes : 0;
    const pageBytes =
      this.residentBytes > 0 ? bindingBytes : Math.min(bindingBytes, STREAM_BYTES, memoryLimit / 8);
    const rowsIn = (size: number) => Math.max(1, Math.floor(size / (4 * this.words * THREADS))) * THREADS;
    this.#pageRows = Math.min(rowsIn(pageBytes), roundUp(source.rows, THREADS));
    this.#readRows = Math.min(rowsIn(READ_BYTES), this.#pageRows);
  }

  /**
   * Makes up to `most` rows from `start` ready. Both are multiples of THREADS, and a pass asks in order.
   * A streamed chunk overwrites the one before, whose dispatches must have been submitted.
   */
  load(start: number, most: number): { buffer: GPUBuffer; row: number; count: number } {
    const { rows } = this.#source;
    const resident = this.residentBytes > 0;
    const row = resident ? start % this.#pageRows : 0;
    const count = Math.min(most, this.#pageRows - row, rows - start);
    const origin = start - row;
    const length = Math.min(this.#pageRows, roundUp(rows - origin, THREADS));
    const buffer = this.#runner.buffer(`candidates ${resident ? origin : 0}`, 4 * this.words * length, {
      grows: false,
    });
    this.#upload(buffer, origin, resident ? Math.max(start, this.#uploaded) : start, start + count);
    return { buffer, row, count };
  }

  #upload(buffer: GPUBuffer, origin: number, from: number, to: number): void {
    if (from >= to) return;
    const { words } = this;
    const rows = new Uint32Array(words * Math.min(this.#readRows, roundUp(to - from, THREADS)));
    const columns = new Uint32Array(rows.length);
    const out = this.#source.layout === 'bits' ? rows : new Float32Array(rows.buffer);
    for (let start = from; start < to; start += this.#readRows) {
      const count = Math.min(this.#readRows, to - start);
      this.#source.read(start, count, out);
      for (let i = 0; i < count; i++) {
        const at = (i - (i % THREADS)) * words + (i % THREADS);
        for (let k = 0; k < words; k++) columns[at + k * THREADS] = rows[i * words + k];
      }
      this.#runner.write(
        buffer,
        4 * words * (start - origin),
        columns.subarray(0, words * roundUp(count, THREADS)),
      );
      this.#uploaded = start + count;
    }
  }
}
