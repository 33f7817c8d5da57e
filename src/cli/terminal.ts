// Standard output and standard error. Everything passes through here, so no cell can steer the terminal.
import { createRequire } from 'node:module';
import type { SingleBar } from 'cli-progress';

/** Milliseconds before a bar appears, and between plain lines that were not asked for. */
const [BAR_DELAY, LINE_INTERVAL] = [200, 5000];

/** Control characters but tab and newline, and the marks that reorder text. */
const UNSAFE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

/** The user and password of a Redis URL, unless they are the placeholders of its form. */
const CREDENTIALS = /(?!redis:\/\/\[\[user\]:password@\])(rediss?:\/\/?)\S*@/gi;

/** Writes unsafe characters as JSON does, so JSON stays valid and means the same. */
export function printable(text: string): string {
  return text
    .replaceAll('\r\n', '\n')
    .replace(UNSAFE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Writes a result to standard output. */
export function print(text: string): void {
  process.stdout.write(printable(text.endsWith('\n') ? text : `${text}\n`));
}

export function printJson(document: unknown): void {
  print(JSON.stringify(document, null, 2));
}

/** Writes to standard error, whatever `--quiet` says. A Redis URL that a message quotes loses its password. */
export function warn(text: string): void {
  process.stderr.write(`${printable(text).replace(CREDENTIALS, '$1…@')}\n`);
}

/** Lines whose columns are aligned. */
export function aligned(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(cell).replace(/[\t\n]/g, ' ')));
  const widths = cells[0].map((_, j) => cells.reduce((most, row) => Math.max(most, row[j].length), 0));
  return cells.map((row) =>
    row
      .map((cell, j) => cell.padEnd(widths[j]))
      .join('  ')
      .trimEnd(),
  );
}

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Notes and progress on standard error: a bar on a terminal, and plain lines elsewhere. */
export class Terminal {
  readonly #quiet: boolean;
  readonly #interactive = process.stderr.isTTY && process.env.TERM !== 'dumb';
  #bar: SingleBar | undefined;
  #task: { started: number; from: number; written: number } | undefined;

  constructor(quiet = false) {
    this.#quiet = quiet;
  }

  note(text: string): void {
    if (this.#quiet) return;
    this.#hideBar();
    warn(text);
  }

  /** Says that a `share` of the current task is done. Without a bar, only a slow task gets lines. */
  progress(share: number, text: string): void {
    this.#show(share, text, false);
  }

  /** As `progress`, for a point that a log should always have. */
  milestone(share: number, text: string): void {
    this.#show(share, text, true);
  }

  /** As `progress`, before a wait of unknown length: the bar appears at once, and a log gets nothing. */
  waiting(share: number, text: string): void {
    this.#task ??= { started: performance.now(), from: share, written: performance.now() };
    if (this.#interactive) this.#show(share, text, true);
  }

  /** Ends the current task. */
  done(): void {
    this.#hideBar();
    this.#task = undefined;
  }

  #show(share: number, text: string, always: boolean): void {
    if (this.#quiet) return;
    const now = performance.now();
    this.#task ??= { started: now, from: share, written: now };
    const { started, from, written } = this.#task;
    const left = share > from && share < 1 ? (((now - started) / 1e3) * (1 - share)) / (share - from) : 0;
    if (!this.#interactive) {
      if (!always && now - written < LINE_INTERVAL) return;
      this.#task.written = now;
      warn(`${Math.floor(100 * share)}% ${text}${left >= 5 ? ` (about ${duration(left)} left)` : ''}`);
    } else if (always || now - started >= BAR_DELAY) {
      const estimate = left > 0 ? `${duration(left)} left, ` : '';
      this.#draw(share, printable(estimate + text).replace(/\s/g, ' '));
      // The bar drops updates that come fast, and its timer cannot catch up while a model is being fitted.
      if (always) this.#bar?.render();
    }
  }

  #draw(share: number, text: string): void {
    const value = Math.round(1000 * Math.min(share, 1));
    if (this.#bar) {
      this.#bar.update(value, { text });
      return;
    }
    const library: typeof import('cli-progress') = createRequire(import.meta.url)('cli-progress');
    const format = '{bar} {percentage}% {text}';
    // With `linewrap` a long line is cut, and the terminal's modes are left alone in case the process is killed.
    const options = { format, barsize: 20, clearOnComplete: true, linewrap: true };
    this.#bar = new library.SingleBar(options, library.Presets.shades_classic);
    this.#bar.start(1000, value, { text });
  }

  #hideBar(): void {
    this.#bar?.stop();
    this.#bar = undefined;
  }
}
