import { UsageError } from '../config/problems.js';
import { isAllowed } from './allowed-hosts.js';
import type { StoredApplication, StoredEndpoint, StoredEnvironment } from './application-store.js';
import { MOST_ENDPOINTS } from './endpoint-schema.js';

/** Every node holds every environment in memory. */
const LARGEST_ENVIRONMENT = 4 * 2 ** 20;

/** Each may list many tools, and one application must not take every client's list past its limit. */
const MOST_SERVERS = 20;

/** Throws unless an admin has allowed the application this URL. */
export function requireAllowed({ allowedHosts }: StoredApplication, url: string): void {
  if (!isAllowed(url, allowedHosts))
    throw new UsageError(
      `A URL must have no user or password, and one of the allowed hosts: ${allowedHosts.join(', ') || 'none yet'}. ${String(URL.parse(url)?.host)} is refused.`,
    );
}

/** Puts a batch beside `kept`, in place of those with the same names: all of it, or none. */
export function register(
  application: StoredApplication,
  environment: StoredEnvironment,
  kept: readonly StoredEndpoint[],
  batch: readonly StoredEndpoint[],
): void {
  for (const { url } of batch) requireAllowed(application, url);
  const names = new Set(batch.map(({ name }) => name));
  const endpoints = [...kept.filter(({ name }) => !names.has(name)), ...batch];
  if (endpoints.length > MOST_ENDPOINTS || JSON.stringify(endpoints).length > LARGEST_ENVIRONMENT)
    throw new UsageError(
      `An environment holds up to ${MOST_ENDPOINTS} endpoints, of ${LARGEST_ENVIRONMENT / 2 ** 20} MiB in all.`,
    );
  if (endpoints.filter(({ type }) => type !== 'rest').length > MOST_SERVERS)
    throw new UsageError(`An environment holds up to ${MOST_SERVERS} endpoints of the types mcp and openapi.`);
  const twice = batch.find(({ name }, index) => batch.findIndex((each) => each.name === name) !== index);
  if (twice) throw new UsageError(`Two endpoints have the name "${twice.name}".`);
  environment.endpoints = endpoints;
}
