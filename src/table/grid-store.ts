import { kindOf } from './cells.js';
import type { Grid } from './grid.js';
import { blockOf, blockRows, type Field, type Store } from './store.js';

/** A grid's rows, computed a block at a time. */
export function gridStore(grid: Grid): Store {
  const { rows, names, definition } = grid;
  const fields = names.map((name): Field => {
    const kind = kindOf(definition[name][0]) as Field['kind'];
    return { name, kind, levels: kind === 'category' ? (definition[name] as readonly string[]) : [] };
  });
  const product = fields.map(({ name, kind }) =>
    Float64Array.from(definition[name], (level, code) => (kind === 'category' ? code : Number(level))),
  );
  const runs = runLengths(product);
  const step = blockRows(names.length);
  return {
    rows,
    fields,
    names,
    product,
    row: (id) => grid.row(id),
    scan(start, count, visit) {
      const columns = product.map(() => new Float64Array(Math.min(step, count)));
      for (let first = start; first < start + count; first += step) {
        const length = Math.min(step, start + count - first);
        for (let j = 0; j < columns.length; j++) fillRuns(product[j], runs[j], first, length, columns[j]);
        visit(blockOf(columns, length), first);
      }
    },
    pick(ids) {
      const columns = product.map((levels, j) => {
        const values = new Float64Array(ids.length);
        for (let i = 0; i < ids.length; i++) values[i] = levels[Math.floor(ids[i] / runs[j]) % levels.length];
        return values;
      });
      return blockOf(columns, ids.length);
    },
  };
}

/** For each column of a product space, the number of consecutive rows that share a level. */
export function runLengths(product: readonly Float64Array[]): number[] {
  const runs = product.map(() => 1);
  for (let j = product.length - 1; j > 0; j--) runs[j - 1] = runs[j] * product[j].length;
  return runs;
}

function fillRuns(levels: Float64Array, run: number, first: number, count: number, out: Float64Array): void {
  let level = Math.floor(first / run) % levels.length;
  let left = run - (first % run);
  for (let i = 0; i < count; i++) {
    out[i] = levels[level];
    if (--left > 0) continue;
    left = run;
    if (++level === levels.length) level = 0;
  }
}
