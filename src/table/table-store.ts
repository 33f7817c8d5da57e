import { show } from '../errors.js';
import { invalidCandidates } from './cells.js';
import type { Column, LabelColumn } from './column.js';
import { matrixStore } from './matrix-store.js';
import { blockOf, blockRows, type Field, type Store } from './store.js';
import { originOf } from './streamed.js';
import type { Table } from './table.js';

type Modelled = Exclude<Column, LabelColumn>;

/** A table's columns as they are, with nothing copied. When all stream from one file, so does the store. */
export function tableStore(table: Table): Store {
  const columns = table.columns.filter((column): column is Modelled => column.kind !== 'label');
  const fields = columns.map(fieldOf);
  const shared = { rows: table.rows, fields, names: table.names, row: (id: number) => table.row(id) };

  const origins = columns.flatMap((column) => originOf(column) ?? []);
  const matrix = origins[0]?.matrix;
  if (matrix?.rows === table.rows && origins.length === columns.length) {
    if (origins.every((origin) => origin.matrix === matrix)) {
      const placed = fields.map((field, j) => ({ ...field, index: origins[j].index, label: false }));
      return { ...matrixStore(matrix, placed), ...shared };
    }
  }

  const arrays = columns.map((column) => rawValues(column, table.rows));
  const step = blockRows(columns.length);
  const scratch: Float64Array[] = [];
  return {
    ...shared,
    scan(start, count, visit) {
      for (let first = start; first < start + count; first += step) {
        const rows = Math.min(step, start + count - first);
        const views = arrays.map((array, j) => {
          const view = array.subarray(first, first + rows);
          if (view instanceof Float64Array) return view;
          scratch[j] ??= new Float64Array(step);
          scratch[j].set(view);
          return scratch[j];
        });
        visit(blockOf(views, rows), first);
      }
    },
    pick(ids) {
      const picked = arrays.map((array) => {
        const values = new Float64Array(ids.length);
        for (let i = 0; i < ids.length; i++) values[i] = array[ids[i]];
        return values;
      });
      return blockOf(picked, ids.length);
    },
  };
}

function fieldOf(column: Modelled): Field {
  return { name: column.name, kind: column.kind, levels: column.kind === 'category' ? column.levels : [] };
}

function rawValues(column: Modelled, rows: number): Float64Array | Uint8Array | Uint16Array | Uint32Array {
  const values = column.kind === 'category' ? column.codes : column.values;
  if (ArrayBuffer.isView(values) && values.length === rows) return values;
  throw invalidCandidates(
    `Column ${show(column.name)} must be a typed array of ${rows} values, one for each row of its table.`,
  );
}
