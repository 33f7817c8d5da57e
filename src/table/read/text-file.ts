import { BayescreenError } from '../../errors.js';
import { decoderFor, detectEncoding, isValidUtf8, markedEncoding } from './encoding.js';
import { invalid, setting } from './messages.js';
import type { ReadOptions } from './options.js';
import type { Source } from './source.js';

/** The most characters in a line. */
const LONGEST_LINE = 1 << 26;

export function countLines(text: string, end = text.length): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0 && at < end; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Signals that the text read so far was decoded wrongly. */
class WrongEncoding extends Error {}

/** A source decoded to text, with every kind of line end made `\n`. */
export class TextFile {
  private encoding: string;
  private assumed: boolean;
  /** The file is valid UTF-8 that holds U+FFFD itself. */
  private holdsReplacements = false;

  constructor(
    readonly source: Source,
    head: Buffer,
    private readonly options: ReadOptions,
  ) {
    const known = markedEncoding(head) ?? options.encoding;
    this.encoding = known ?? 'utf-8';
    this.assumed = known === undefined;
  }

  get notes(): string[] {
    if (/^utf-?8$/i.test(this.encoding) || this.encoding === this.options.encoding) return [];
    if (this.encoding.startsWith('utf')) return [`The file was read as ${this.encoding}.`];
    return [`The file was read as ${this.encoding}. If letters look wrong, give ${setting('encoding')}.`];
  }

  /** Runs `read`, and once more if the file turns out not to be UTF-8. */
  async decoded<T>(read: () => Promise<T>): Promise<T> {
    try {
      return await read();
    } catch (error) {
      if (error instanceof WrongEncoding) return read();
      throw error;
    }
  }

  /** The text after `skipRows`, in pieces of whole lines, each with the number of its first line. */
  async *pieces(): AsyncGenerator<{ text: string; line: number }> {
    const first = (this.options.skipRows ?? 0) + 1;
    let line = 1;
    for await (let text of this.wholeLines()) {
      if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
      if (line === 1) text = text.replace(/^\ufeff+/, '');
      if (!this.holdsReplacements && text.includes('\ufffd'))
        await this.settleEncoding(line + countLines(text, text.indexOf('\ufffd')));
      for (; line < first && text; line++) text = text.slice(text.indexOf('\n') + 1);
      if (text) yield { text, line };
      line += countLines(text);
    }
  }

  private async *wholeLines(): AsyncGenerator<string> {
    const decoder = await decoderFor(this.encoding);
    let rest = '';
    for await (const chunk of this.source.chunks()) {
      const text = decoder.write(chunk);
      // A carriage return at the very end may be half of a Windows line end.
      const end = text.lastIndexOf('\n') + 1 || text.slice(0, -1).lastIndexOf('\r') + 1;
      if (end > 0) {
        yield rest + text.slice(0, end);
        rest = '';
      }
      rest += text.slice(end);
      if (rest.length > LONGEST_LINE) {
        const problem = `a line is longer than ${LONGEST_LINE} characters.`;
        throw new BayescreenError('LIMIT_EXCEEDED', `${this.source.path}: ${problem}`);
      }
    }
    rest += decoder.end() ?? '';
    if (rest) yield `${rest}\n`;
  }

  private async settleEncoding(line: number): Promise<void> {
    const place = `${this.source.path}, line ${line}`;
    const { assumed, encoding } = this;
    const utf8 = /^utf-?8$/i.test(encoding) && (await isValidUtf8(this.source));
    if (utf8) this.holdsReplacements = true;
    else if (assumed) {
      [this.encoding, this.assumed] = [await detectEncoding(this.source, place), false];
      throw new WrongEncoding();
    } else {
      throw invalid(
        place,
        `the text is not valid ${encoding}. Save the file as UTF-8, or name its encoding with ${setting('encoding')}.`,
      );
    }
  }
}
