import type { Authenticator } from '../../auth/authenticator.js';
import type { ConfigDraft, EditConfig } from '../../config/edit/config-draft.js';
import type { Config } from '../../config/load-config.js';
import type { Environment, Locations } from '../../config/locations.js';
import type { ServerSet } from '../../downstream/server-set.js';
import type { ServerStatus } from '../../downstream/server-status.js';
import type { FileKeeper } from '../../gateway/file-keeper.js';
import type { Gateway } from '../../gateway/gateway.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import type { Models } from '../../llm/models.js';
import type { Logger } from '../../log/logger.js';
import type { ApplicationStore } from '../../applications/application-store.js';
import type { AuditLog } from '../../store/audit-log.js';
import type { Store } from '../../store/open-store.js';
import type { ServerLogStore } from '../../store/server-log-store.js';
import type { ToolPins } from '../../downstream/catalog/tool-pins.js';
import type { Readings } from '../../telemetry/measures.js';
import type { Delegated, Outcome } from './run-endpoint.js';

export interface RestParts {
  config: () => Config;
  /** Why the file as it now stands is not in force. */
  configFault: () => string | undefined;
  locations: Locations;
  env: Environment;
  log: Logger;
  store: Store;
  audit: AuditLog;
  auth: Authenticator;
  gateway: Gateway;
  servers: ServerSet;
  /** Where the servers are, if not here. */
  gatewayOrigin: () => Promise<string | undefined>;
  statuses: () => Promise<{ servers: ServerStatus[]; backends: ReturnType<Models['status']> }>;
  applications: ApplicationStore;
  applicationsChanged: () => Promise<void>;
  /** Present on a registry, which has a gateway run what needs a server. */
  askGateway: ((request: Delegated, cancellation: Cancellation) => Promise<Outcome>) | undefined;
  models: Models;
  serverLogs: ServerLogStore;
  pins: ToolPins;
  files: FileKeeper;
  readings: Readings;
  tunnelUrls: () => string[];
  flushUsage: () => Promise<void>;
  /** For a change that is only shown. */
  draft: () => ConfigDraft;
  edit: EditConfig;
  restart: (server: string) => Promise<void>;
  /** Runs work that a shutdown waits for. */
  hold: <T>(work: () => Promise<T>) => Promise<T>;
}
