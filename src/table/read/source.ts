import { type FileHandle, open } from 'node:fs/promises';
import { BayescreenError, messageOf, throwIfAborted } from '../../errors.js';
import { invalid } from './messages.js';
import type { ReadOptions } from './options.js';

/** Small enough that a chunk's strings die in the young generation of the heap. */
const CHUNK = 1 << 16;

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder, not a file',
  EACCES: 'permission is denied',
};

function cannotRead(path: string, cause: unknown): BayescreenError {
  const reason = CAUSES[(cause as NodeJS.ErrnoException).code ?? ''] ?? messageOf(cause);
  return new BayescreenError('FILE_ACCESS', `Cannot read ${path}: ${reason}.`, { cause });
}

/** The bytes of a file, unpacked if it is gzipped, which can be read more than once. */
export class Source {
  gzipped = false;

  private constructor(
    readonly path: string,
    readonly size: number,
    /** An open file, or all that a pipe held. */
    private readonly content: FileHandle | Buffer,
    private readonly options: ReadOptions,
  ) {}

  static async open(path: string, options: ReadOptions): Promise<Source> {
    let file: FileHandle | undefined;
    try {
      let source: Source;
      // Opening /dev/stdin fails where standard input is a socket, as it is under `child_process`.
      if (path === '/dev/stdin') {
        const bytes = Buffer.concat(await process.stdin.toArray({ signal: options.signal }));
        source = new Source(path, bytes.length, bytes, options);
      } else {
        file = await open(path);
        const stats = await file.stat();
        if (stats.isCharacterDevice() || stats.isBlockDevice()) throw new Error('it is a device, not a file');
        if (stats.isFile()) source = new Source(path, stats.size, file, options);
        else {
          const bytes = await file.readFile({ signal: options.signal });
          await file.close();
          source = new Source(path, bytes.length, bytes, options);
        }
      }
      source.gzipped = (await source.slice(0, 2)).toString('hex') === '1f8b';
      return source;
    } catch (error) {
      await file?.close();
      throwIfAborted(options.signal);
      throw error instanceof BayescreenError ? error : cannotRead(path, error);
    }
  }

  /** Whether the content is on disk as it is, so that another reader can open the path. */
  get plain(): boolean {
    return !this.gzipped && !Buffer.isBuffer(this.content);
  }

  /** Stored bytes, not unpacked, in a buffer of their own. */
  async slice(start: number, end: number): Promise<Buffer<ArrayBuffer>> {
    throwIfAborted(this.options.signal);
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(end, this.size) - start));
    if (Buffer.isBuffer(this.content)) return bytes.fill(this.content.subarray(start, end));
    for (let done = 0; done < bytes.length; ) {
      const { bytesRead } = await this.content
        .read(bytes, done, Math.min(bytes.length - done, 1 << 30), start + done)
        .catch((error) => Promise.reject(cannotRead(this.path, error)));
      if (bytesRead === 0) throw cannotRead(this.path, new Error('it shrank while it was being read'));
      done += bytesRead;
    }
    return bytes;
  }

  /** The content from its start. */
  async *chunks(report = true): AsyncGenerator<Buffer> {
    if (!this.gzipped) return yield* this.stored(report);
    const [{ pipeline }, { createGunzip }] = await Promise.all([import('node:stream'), import('node:zlib')]);
    try {
      // A failure of either stage reaches the loop that reads the last one.
      yield* pipeline(this.stored(report), createGunzip({ chunkSize: CHUNK }), () => {});
    } catch (error) {
      if (!(error as NodeJS.ErrnoException).code?.startsWith?.('Z_')) throw error;
      throw invalid(this.path, `the gzip data is truncated or damaged (${messageOf(error)}).`, error);
    }
  }

  /** The first bytes of the content. */
  async head(): Promise<Buffer> {
    for await (const chunk of this.chunks(false)) return chunk;
    return Buffer.alloc(0);
  }

  async whole(): Promise<Buffer> {
    const chunks = [];
    for await (const chunk of this.chunks()) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  async close(): Promise<void> {
    if (!Buffer.isBuffer(this.content)) await this.content.close();
  }

  private async *stored(report: boolean): AsyncGenerator<Buffer> {
    for (let start = 0; start < this.size; start += CHUNK) {
      const chunk = await this.slice(start, start + CHUNK);
      if (report) this.options.onProgress?.({ done: start + chunk.length, total: this.size });
      yield chunk;
    }
  }
}
