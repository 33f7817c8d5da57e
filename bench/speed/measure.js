// Times one workload in a process of its own, so that its peak memory and its warm-up are its own.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const self = fileURLToPath(import.meta.url);

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median of `repeats` runs after `warmUps`, the first run's time, and the process's peak resident memory. */
export function measure(workload, options = {}, { warmUps = 2, repeats = 7 } = {}) {
  const task = JSON.stringify({ workload, options, warmUps, repeats });
  return JSON.parse(execFileSync(process.execPath, [self, task], { stdio: ['ignore', 'pipe', 'inherit'] }));
}

if (process.argv[1] === self) {
  const { WORKLOADS } = await import('./workloads.js');
  const { workload, options, warmUps, repeats } = JSON.parse(process.argv[2]);
  const { run, inputBytes } = await WORKLOADS[workload](options);
  const times = [];
  let details;
  for (let i = 0; i < warmUps + repeats; i++) {
    const start = performance.now();
    details = await run();
    times.push((performance.now() - start) / 1000);
  }
  const peakBytes = process.resourceUsage().maxRSS * 1024;
  console.log(
    JSON.stringify({
      seconds: median(times.slice(warmUps)),
      firstSeconds: times[0],
      peakBytes,
      inputBytes,
      ...details,
    }),
  );
}
