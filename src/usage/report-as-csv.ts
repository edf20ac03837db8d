import type { UsageReport } from './usage-report.js';

/** One row for each figure: `section,name,metric,value`. The byte-order mark tells a spreadsheet that it is UTF-8. */
export function reportAsCsv({
  generated_at,
  prices_as_of,
  period,
  summary,
  router,
  cloud_usage,
  llm,
  tools,
  groups = [],
}: UsageReport): string {
  const rows = (section: string, name: string, values: object): unknown[][] =>
    Object.entries(values as Record<string, unknown>).flatMap(([metric, value]) =>
      typeof value === 'object' && value !== null
        ? metric.startsWith('by_')
          ? []
          : rows(section, name, prefixed(metric, value))
        : [[section, name, metric, value]],
    );
  const counts = (section: string, metric: string, values: Record<string, number>) =>
    Object.entries(values).map(([name, count]) => [section, name, metric, count]);
  const table = [
    ['section', 'name', 'metric', 'value'],
    ...rows('report', '', { generated_at, prices_as_of, ...period, summary }),
    ...Object.entries({ router, cloud_usage, llm, tools }).flatMap(([section, values]) => rows(section, '', values)),
    ...counts('by_layer', 'requests', router.by_layer),
    ...Object.entries(llm.by_backend).flatMap(([name, values]) => rows('by_backend', name, values)),
    ...counts('by_server', 'calls', tools.by_server),
    ...counts('by_tool', 'calls', tools.by_tool),
    ...groups.flatMap(({ key, ...values }) => rows('groups', key, values)),
  ];
  return `\uFEFF${table.map((row) => `${row.map(cell).join(',')}\r\n`).join('')}`;
}

function prefixed(prefix: string, values: object): object {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [`${prefix}_${key}`, value]));
}

/** A spreadsheet runs text that begins like a formula, and a server chooses its tools' names. */
function cell(value: unknown): string {
  if (typeof value !== 'string') return typeof value === 'number' ? String(value) : '';
  const text = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
