import { SegmentedControl } from '@mantine/core';
import { Cell, useCell } from '../api/cell.js';

const RANGES = { '24h': '24 hours', '7d': '7 days', '30d': '30 days' };
export type Range = keyof typeof RANGES;

/** One choice for all pages. */
const range = new Cell<Range>('24h');
export const useRange = () => useCell(range);

export function RangeSwitch() {
  return (
    <SegmentedControl<Range>
      aria-label="Period"
      size="xs"
      value={useRange()}
      onChange={(value) => range.set(value)}
      data={Object.entries(RANGES).map(([value, label]) => ({ value: value as Range, label }))}
    />
  );
}
