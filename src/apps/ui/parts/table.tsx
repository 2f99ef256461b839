import type { ComponentChildren, VNode } from 'preact';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** `main` takes the free width; `minor` is left out on a phone. */
  variant?: 'main' | 'number' | 'minor' | 'number minor' | 'actions';
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  keyOf: (row: Row) => string | number;
  columns: Column<Row>[];
}

/** A link or button of the class `row-link` covers its whole row. */
export function Table<Row>({ label, rows, keyOf, columns }: TableProps<Row>): VNode {
  return (
    <div class="card table">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, variant }) => (
              <th key={title} class={variant} scope="col">
                <span class={variant === 'actions' ? 'unseen' : undefined}>{title}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map(({ title, variant, cell }) => (
                <td key={title} class={variant}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
