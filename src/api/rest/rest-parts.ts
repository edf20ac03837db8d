import type { EditConfig } from '../../config/edit/config-draft.js';
import type { Config } from '../../config/load-config.js';
import type { ToolPins } from '../../downstream/catalog/tool-pins.js';
import type { ServerSet } from '../../downstream/server-set.js';
import type { ServerStatus } from '../../downstream/server-status.js';
import type { Gateway } from '../../gateway/gateway.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import type { AuditLog } from '../../store/audit-log.js';
import type { Store } from '../../store/open-store.js';
import type { ServerLogStore } from '../../store/server-log-store.js';
import type { Readings } from '../../telemetry/measures.js';
import type { Delegated, Outcome } from './run-endpoint.js';

export interface RestParts {
  config: () => Config;
  store: Store;
  audit: AuditLog;
  gateway: Gateway;
  servers: ServerSet;
  /** Where the servers are, if not here. */
  gatewayOrigin: () => Promise<string | undefined>;
  statuses: () => Promise<{ servers: ServerStatus[] }>;
  /** Present on a registry node, which has a gateway run what needs a server. */
  askGateway: ((request: Delegated, cancellation: Cancellation) => Promise<Outcome>) | undefined;
  serverLogs: ServerLogStore;
  pins: ToolPins;
  readings: Readings;
  flushUsage: () => Promise<void>;
  edit: EditConfig;
  restart: (server: string) => Promise<void>;
  /** Runs work that a shutdown waits for. */
  hold: <T>(work: () => Promise<T>) => Promise<T>;
}
