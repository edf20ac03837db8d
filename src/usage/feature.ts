import type { Config } from '../config/load-config.js';
import type { ServerStatus } from '../downstream/server-status.js';
import { BuiltInSource } from '../gateway/built-in-source.js';
import type { Requester } from '../gateway/call.js';
import type { Directory } from '../gateway/directory.js';
import type { Feature } from '../gateway/feature.js';
import type { BackendStatus } from '../rest/shapes.js';
import { durable, type Store } from '../store/open-store.js';
import { reportPartFor } from './report-part.js';
import { usageReportTool } from './usage-report-tool.js';
import { usageReport, type ReportRequest, type UsageReport } from './usage-report.js';

export interface UsageParts {
  store: Store;
  directory: Directory;
  config: () => Config;
  /** Writes the records that are still in memory. */
  flush: () => Promise<void>;
}

export interface UsageNode {
  statuses: () => Promise<{ servers: ServerStatus[]; backends: BackendStatus[] }>;
  tunnelUrls: () => string[];
  configFault: () => string | undefined;
}

export function usageFeature(parts: UsageParts): Feature<UsageNode> {
  const tool = usageReportTool((request, requester) => reportFor(parts, request, requester));
  const source = new BuiltInSource([tool], { access: 'everyone' });
  return {
    prepareSource: () => () => source,
    endpoints: async (node) => (await import('./endpoints.js')).usageEndpoints(parts, node),
  };
}

export async function reportFor(parts: UsageParts, request: ReportRequest, requester: Requester): Promise<UsageReport> {
  await parts.flush();
  return usageReport(durable(parts.store), request, reportPartFor(requester, parts.directory, parts.config()));
}
