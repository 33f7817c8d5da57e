// Keeps two runs off one state file. Each run puts a claim in the folder STATE.lock, and goes on only if no other
// claim there is alive. Claims have unique names, so clearing a dead one can never remove a live one.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BayescreenError, messageOf } from '../errors.js';
import { realPath } from './files.js';

/** A process on another machine cannot be asked, so it counts as alive while it touches its claim. */
const [TOUCH_EVERY, STALE_AFTER] = [2000, 30_000];
/** Two runs that start together both step back, and try again after different waits. */
const TRIES = 4;

function attempt<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch {
    return undefined;
  }
}

/** The same for exactly those processes that share our process ids. */
function machine(): string {
  const namespace = attempt(() => fs.readlinkSync('/proc/self/ns/pid'));
  return createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 12);
}

/** Where the system says so: whether a process has ended unreaped, and its start, which exposes a reused id. */
function inspect(pid: number): { ended: boolean; start: string } | undefined {
  const stat = attempt(() => fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields && { ended: /[ZX]/.test(fields[0]), start: fields[19] };
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Describes the run that holds a claim, unless it is dead. */
function holder(folder: string, claim: string): string | undefined {
  const [place, pid, start] = claim.split('-');
  const touched = attempt(() => fs.statSync(join(folder, claim)).mtimeMs);
  if (touched === undefined || !/^[1-9]\d*$/.test(pid ?? '')) return undefined;
  if (place !== machine()) {
    const advice = `if that run is dead, its lock expires within ${STALE_AFTER / 1e3} s`;
    return Date.now() - touched < STALE_AFTER ? `process ${pid} on another machine; ${advice}` : undefined;
  }
  const seen = inspect(Number(pid));
  return (seen ? !seen.ended && seen.start === start : exists(Number(pid))) ? `process ${pid}` : undefined;
}

export interface Lock {
  /** Throws if another run has taken this one for dead. */
  check(): void;
  release(): void;
}

export async function lockState(path: string): Promise<Lock> {
  const folder = `${realPath(path)}.lock`;
  const claim = `${machine()}-${process.pid}-${inspect(process.pid)?.start ?? 0}`;
  const own = join(folder, claim);
  const withdraw = () => {
    attempt(() => fs.unlinkSync(own));
    attempt(() => fs.rmdirSync(folder));
  };
  for (let tries = 1; ; tries++) {
    let rival: string | undefined;
    try {
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(own, '');
      for (const other of fs.readdirSync(folder)) {
        if (other === claim || !/^[0-9a-f]{12}-\d+-\d+$/.test(other)) continue;
        const alive = holder(folder, other);
        if (!alive) attempt(() => fs.unlinkSync(join(folder, other)));
        rival ??= alive;
      }
    } catch (cause) {
      // A run that was leaving may have removed the folder in between.
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT' && tries < TRIES) continue;
      throw new BayescreenError('FILE_ACCESS', `${path} cannot be locked: ${messageOf(cause)}`, { cause });
    }
    if (!rival) break;
    withdraw();
    if (tries >= TRIES)
      throw new BayescreenError('STATE_LOCKED', `${path} is in use by another run (${rival}).`);
    await sleep(30 + ((process.pid * 37 * tries) % 101));
  }
  const touching = setInterval(() => attempt(() => fs.utimesSync(own, new Date(), new Date())), TOUCH_EVERY);
  touching.unref();
  return {
    check() {
      if (fs.existsSync(own)) return;
      throw new BayescreenError('STATE_LOCKED', `This run no longer holds the lock on ${path}, so it stops.`);
    },
    release() {
      clearInterval(touching);
      withdraw();
    },
  };
}
