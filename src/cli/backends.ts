import { listBackends } from '../kernels/backends.js';
import type { OutputFlags } from './flags.js';
import { aligned, print, printJson } from './terminal.js';

export async function backends({ json }: OutputFlags): Promise<void> {
  const all = await listBackends();
  if (json) return printJson({ backends: all });
  const rows = all.flatMap(({ name, usable, device, advice }) => {
    const details = [device ?? [], advice?.split('\n') ?? []].flat();
    return details.map((text, i) =>
      i > 0 ? ['', '', text] : [name, usable ? 'usable' : 'not usable', text],
    );
  });
  print(aligned(rows).join('\n'));
}
