import type { Series } from '../api/replies.js';
import { COLORS } from '../parts/time-chart.js';

const HEIGHT = 22;

/** The shape of a row's calls and errors. Its figures are in the cells beside it. */
export function Sparkline({ calls, errors }: Series) {
  const scale = HEIGHT / Math.max(1, ...calls);
  const bars = (values: number[]) =>
    values.map((value, index) => `M${index + 0.5} ${HEIGHT}v${-value * scale}`).join('');
  return (
    <svg
      aria-hidden
      width={120}
      height={HEIGHT}
      viewBox={`0 0 ${calls.length} ${HEIGHT}`}
      preserveAspectRatio="none"
      display="block"
      strokeWidth={0.7}
    >
      <path d={`M0 ${HEIGHT}H${calls.length}`} stroke="var(--line)" strokeWidth={2} />
      <path d={bars(calls)} stroke={COLORS.tools} opacity={0.7} />
      <path d={bars(errors)} stroke={COLORS.errors} />
    </svg>
  );
}
