import * as z from 'zod/mini';
import { defineTool, type BuiltInTool } from '../gateway/built-in-source.js';
import type { Requester } from '../gateway/call.js';
import { GROUPINGS, type ReportRequest, type UsageReport } from './usage-report.js';

export function usageReportTool(
  report: (request: ReportRequest, requester: Requester) => Promise<UsageReport>,
): BuiltInTool {
  return defineTool({
    name: 'usage_report',
    description:
      'Tool calls, errors and model spend through this gateway. since and until take an ISO date or time, or a time ago such as 24h or 7d.',
    input: z.object({
      since: z.optional(z.string()),
      until: z.optional(z.string()),
      groupBy: z.optional(z.enum(GROUPINGS)),
    }),
    readOnly: true,
    run: report,
  });
}
