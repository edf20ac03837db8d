import { UsageError } from '../config/problems.js';
import type { StoredApplication, StoredEndpoint, StoredEnvironment } from '../store/application-store.js';
import { isAllowed } from './allowed-hosts.js';
import { pathOf } from './as-servers.js';
import { MOST_ENDPOINTS } from './endpoint-schema.js';

/** Every node holds every environment in memory. */
const LARGEST_ENVIRONMENT = 4 * 2 ** 20;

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
  const endpoints = [...kept.filter(({ name }) => !batch.some((each) => each.name === name)), ...batch];
  if (endpoints.length > MOST_ENDPOINTS || JSON.stringify(endpoints).length > LARGEST_ENVIRONMENT)
    throw new UsageError(
      `An environment holds up to ${MOST_ENDPOINTS} endpoints, of ${LARGEST_ENVIRONMENT / 2 ** 20} MiB in all.`,
    );
  const marks = endpoints.flatMap((each) => [
    `the name "${each.name}"`,
    ...(each.type === 'rest' ? [`${each.method} ${new URL(each.url).origin}${pathOf(each)}`] : []),
  ]);
  const twice = marks.find((mark, index) => marks.indexOf(mark) !== index);
  if (twice !== undefined) throw new UsageError(`Two endpoints have ${twice}.`);
  environment.endpoints = endpoints;
}
