import type { Config } from '../config/load-config.js';
import type { Feature } from '../gateway/feature.js';
import type { AuditLog } from '../store/audit-log.js';
import type { Store } from '../store/open-store.js';
import type { Authenticator } from './authenticator.js';

export interface AccessParts {
  store: Store;
  audit: AuditLog;
  config: () => Config;
}

export function accessFeature(parts: AccessParts): Feature<{ auth: Authenticator }> {
  return { endpoints: async ({ auth }) => (await import('./endpoints.js')).accessEndpoints(parts, auth) };
}
