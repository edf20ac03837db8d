import { Table, VisuallyHidden } from '@mantine/core';
import type { ReactNode } from 'react';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ReactNode;
  /** Only `text` wraps. */
  kind?: 'text' | 'label' | 'figure' | 'actions';
  /** Left out on a phone. */
  wide?: boolean;
  width?: number | string;
}

interface Props<Row> {
  label: string;
  rows: readonly Row[];
  columns: Column<Row>[];
  keyOf: (row: Row, index: number) => string | number;
  empty: ReactNode;
}

export function DataTable<Row>({ label, rows, columns, keyOf, empty }: Props<Row>) {
  if (rows.length === 0) return empty;
  const look = ({ kind = 'text', wide, width }: Column<Row>) => ({
    className: `${wide ? 'wide' : ''} ${kind === 'text' ? '' : 'tight'}`,
    ta: kind === 'figure' || kind === 'actions' ? ('right' as const) : undefined,
    w: width,
  });
  return (
    <Table aria-label={label} verticalSpacing={8}>
      <Table.Thead>
        <Table.Tr>
          {columns.map((column) => (
            <Table.Th key={column.title} scope="col" {...look(column)}>
              {column.kind === 'actions' ? <VisuallyHidden>{column.title}</VisuallyHidden> : column.title}
            </Table.Th>
          ))}
        </Table.Tr>
      </Table.Thead>
      <Table.Tbody>
        {rows.map((row, index) => (
          <Table.Tr key={keyOf(row, index)}>
            {columns.map((column) => (
              <Table.Td key={column.title} {...look(column)}>
                {column.cell(row)}
              </Table.Td>
            ))}
          </Table.Tr>
        ))}
      </Table.Tbody>
    </Table>
  );
}
