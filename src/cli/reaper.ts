// A process of its own, which ends the running programs when their parent is killed outright. It reads "+pid" and
// "-pid" lines, and its input closes when the parent is gone.
import { createInterface } from 'node:readline';

const groups = new Set<number>();
for await (const line of createInterface({ input: process.stdin })) {
  if (line.startsWith('+')) groups.add(Number(line.slice(1)));
  else groups.delete(Number(line.slice(1)));
}
for (const pid of groups) {
  try {
    if (pid > 1) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended by itself.
  }
}
