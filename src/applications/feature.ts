import type { Caller } from '../gateway/call.js';
import type { Feature } from '../gateway/feature.js';
import type { AuditLog } from '../store/audit-log.js';
import type { ServerLogStore } from '../store/server-log-store.js';
import type { Database } from '../store/tables.js';
import type { ApplicationStore } from './application-store.js';

export interface ApplicationParts {
  audit: AuditLog;
  serverLogs: ServerLogStore;
}

export interface ApplicationNode {
  applications: ApplicationStore;
  applicationsChanged: () => Promise<void>;
  /** `db` is the transaction that changes the application. */
  applicationKeys: {
    issue(db: Database, name: string, application: Caller['application'], ttl: number): Promise<string>;
    revokeAll(db: Database, label: string): Promise<void>;
    forget(): void;
  };
}

export function applicationsFeature(parts: ApplicationParts): Feature<ApplicationNode> {
  return { endpoints: async (node) => (await import('./endpoints.js')).applicationEndpoints(parts, node) };
}
