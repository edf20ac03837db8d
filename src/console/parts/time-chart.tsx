import { Box, useComputedColorScheme } from '@mantine/core';
import {
  BarController,
  BarElement,
  CategoryScale,
  Chart,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
} from 'chart.js';
import { useEffect, useRef } from 'react';
import { Empty } from './panel.js';

Chart.register(
  BarController,
  BarElement,
  CategoryScale,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
);

export const COLORS = { tools: '#5c7cfa', errors: '#fa5252', local: '#12b886', cloud: '#9775fa' };
const INK = { light: { text: '#5c636e', grid: '#edeff2' }, dark: { text: '#a4a9b2', grid: '#333333' } };
const DAY = 86_400_000;

interface Props {
  label: string;
  type: 'bar' | 'line';
  times: string[];
  sets: { label: string; color: string; values: (number | null)[] }[];
  format: (value: number) => string;
  /** How many `format` shows of these values. Finer steps on the axis would repeat a label. */
  decimals: number;
  empty: string;
}

export function TimeChart(props: Props) {
  if (props.sets.some(({ values }) => values.some(Boolean))) return <Drawing {...props} />;
  return <Empty title="Nothing in this period">{props.empty}</Empty>;
}

function Drawing({ label, type, times, sets, format, decimals }: Props) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const chart = useRef<Chart>(undefined);
  const ink = INK[useComputedColorScheme()];

  useEffect(() => {
    const made = (chart.current = new Chart(canvas.current as HTMLCanvasElement, { type, data: { datasets: [] } }));
    return () => made.destroy();
  }, [type]);

  useEffect(() => {
    const drawn = chart.current as Chart;
    const stacked = type === 'bar';
    drawn.data.labels = labelsOf(times);
    // Chart.js knows a set by its object, and a new one would undo a click on the legend.
    drawn.data.datasets = sets.map((set, index) =>
      Object.assign(drawn.data.datasets[index] ?? {}, {
        label: set.label,
        data: [...set.values],
        backgroundColor: set.color,
        borderColor: set.color,
        ...(stacked ? { borderRadius: 2, maxBarThickness: 36 } : { borderWidth: 2, pointRadius: 1.5 }),
      }),
    );
    drawn.options = {
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: 'index', intersect: false },
      scales: {
        x: {
          stacked,
          grid: { display: false },
          border: { color: ink.grid },
          ticks: { color: ink.text, maxRotation: 0, maxTicksLimit: 4 },
        },
        y: {
          stacked,
          beginAtZero: true,
          grid: { color: ink.grid },
          border: { display: false },
          ticks: {
            color: ink.text,
            maxTicksLimit: 5,
            precision: decimals,
            callback: (value) => format(Number(value)),
          },
        },
      },
      plugins: {
        legend: { position: 'bottom', labels: { color: ink.text, boxWidth: 8, boxHeight: 8 } },
        tooltip: {
          filter: ({ raw }) => raw !== null,
          callbacks: { label: ({ dataset, raw }) => `${dataset.label ?? ''}: ${format(Number(raw))}` },
        },
      },
    };
    drawn.update();
  });

  const peaks = sets.map((set) => `${set.label}, at most ${format(Math.max(...set.values.map(Number)))}`);
  return (
    <Box h={190} pos="relative">
      <canvas ref={canvas} role="img" aria-label={`${label}. ${peaks.join('. ')}.`} />
    </Box>
  );
}

/** The gateway's days are those of UTC. */
function labelsOf(times: string[]): string[] {
  const isDaily = Date.parse(times[1] ?? '') - Date.parse(times[0] ?? '') >= DAY;
  const formatter = new Intl.DateTimeFormat(
    undefined,
    isDaily ? { month: 'short', day: 'numeric', timeZone: 'UTC' } : { hour: 'numeric' },
  );
  return times.map((time) => formatter.format(new Date(time)));
}
