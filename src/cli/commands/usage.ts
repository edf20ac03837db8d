import { loadConfig } from '../../config/load-config.js';
import { findLocations } from '../../config/locations.js';
import { UsageError } from '../../config/problems.js';
import { durable, openStore } from '../../store/open-store.js';
import { GROUPINGS, usageReport, type ReportRequest } from '../../usage/usage-report.js';
import { print, printJson, printTable } from '../output.js';
import type { CommonOptions } from '../program.js';

export default async function usage({
  config,
  json,
  since,
  until,
  groupBy,
}: CommonOptions & ReportRequest): Promise<void> {
  if (groupBy !== undefined && !GROUPINGS.includes(groupBy))
    throw new UsageError(`--group-by takes one of ${GROUPINGS.join(', ')}.`);
  const locations = findLocations(config, process.env);
  await loadConfig(locations, process.env);
  const store = await openStore(locations.stateFolder);
  try {
    const grouping = groupBy ?? (json ? undefined : 'tool');
    const report = await usageReport(durable(store), { since, until, groupBy: grouping });
    if (json) return printJson(report);
    print(report.summary);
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
