import { loadConfig } from '../../config/load-config.js';
import { findLocations } from '../../config/locations.js';
import { durable } from '../../store/open-store.js';
import { reportAsCsv } from '../../usage/report-as-csv.js';
import { readGrouping, usageReport, type ReportRequest } from '../../usage/usage-report.js';
import { print, printJson, printTable } from '../output.js';
import type { CommonOptions } from '../program.js';
import { openState } from '../with-state.js';

export default async function usage({
  config,
  json,
  csv,
  since,
  until,
  ...options
}: CommonOptions & ReportRequest & { csv?: boolean }): Promise<void> {
  const groupBy = readGrouping(options.groupBy);
  const locations = findLocations(config, process.env);
  await loadConfig(locations, process.env);
  const store = await openState(locations);
  try {
    const grouping = groupBy ?? (json || csv ? undefined : 'tool');
    const report = await usageReport(durable(store), { since, until, groupBy: grouping });
    if (json) return printJson(report);
    if (csv) return void process.stdout.write(reportAsCsv(report));
    print(report.summary);
    const backends = Object.entries(report.llm.by_backend);
    if (backends.length > 0) {
      print('');
      printTable(
        ['BACKEND', 'TIER', 'ANSWERS', 'FAILURES', 'TOKENS IN', 'TOKENS OUT', 'COST'],
        backends.map(([name, spend]) => [
          name,
          spend.tier,
          spend.requests,
          spend.failures,
          spend.input_tokens,
          spend.output_tokens,
          spend.cost_usd === null ? 'unknown' : `$${spend.cost_usd.toFixed(4)}`,
        ]),
      );
    }
    if (!grouping || !report.groups?.length) return;
    print('');
    printTable(
      [grouping.toUpperCase(), 'CALLS', 'ERRORS', 'MEAN MS', 'MAX MS', 'BYTES IN', 'BYTES OUT'],
      report.groups.map((group) => [
        group.key,
        group.calls,
        group.errors,
        Math.round(group.mean_latency_ms),
        Math.round(group.max_latency_ms),
        group.request_bytes,
        group.response_bytes,
      ]),
    );
  } finally {
    await store.db.destroy();
  }
}
