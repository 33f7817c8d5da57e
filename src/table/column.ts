/** One value of a table, as the user wrote it. */
export type Cell = number | string | boolean;

/** Numbers. A blank or otherwise missing cell is `NaN`. */
export interface NumberColumn {
  readonly kind: 'number';
  readonly name: string;
  /** All the values. A column that streams from a file reads them when first asked. */
  readonly values: Float64Array;
  /** The rows whose cell says `pending` or `failed` in place of a number. Their value is `NaN`. */
  readonly marks?: ReadonlyMap<number, 'pending' | 'failed'>;
}

/** True and false, as 1 and 0. */
export interface BooleanColumn {
  readonly kind: 'boolean';
  readonly name: string;
  readonly values: Uint8Array;
}

/** Text with repeated values. `codes` index `levels`, which are in order of first appearance. */
export interface CategoryColumn {
  readonly kind: 'category';
  readonly name: string;
  readonly levels: readonly string[];
  readonly codes: Uint8Array | Uint16Array | Uint32Array;
}

/** Text that differs in every row, or in nearly every row of 100 or more. It is carried through to results, and not modelled. */
export interface LabelColumn {
  readonly kind: 'label';
  readonly name: string;
  readonly values: readonly string[];
}

/** A typed column of a {@link Table}. */
export type Column = NumberColumn | BooleanColumn | CategoryColumn | LabelColumn;
