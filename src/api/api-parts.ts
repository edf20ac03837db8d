import type { ServerResponse } from 'node:http';
import type { Limits } from '../config/settings-schema.js';
import type { Caller } from '../gateway/call.js';
import type { Disclosure } from '../gateway/disclosure.js';
import type { Models } from '../llm/models.js';
import type { Logger } from '../log/logger.js';
import type { ReportRequest, UsageReport } from '../usage/usage-report.js';

export interface ApiParts {
  models: Models;
  limits: Limits;
  log: Logger;
  disclosure: Disclosure;
  usageReport: (request: ReportRequest, caller: Caller) => Promise<UsageReport>;
  /** Runs work that a shutdown waits for. */
  hold: <T>(work: () => Promise<T>) => Promise<T>;
}

/** Who is calling, which is settled before a request reaches Express. */
export type ApiResponse = ServerResponse & { caller?: Caller };

export function callerOf(response: ApiResponse): Caller {
  return response.caller as Caller;
}
