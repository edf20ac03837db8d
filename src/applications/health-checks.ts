import { request } from 'undici';
import { dispatcherFor } from '../protocol/dispatcher-for.js';
import type { Documents } from '../store/documents.js';
import type { ServerLogStore } from '../store/server-log-store.js';
import { messageOf } from '../text/message-of.js';
import { isAllowed } from './allowed-hosts.js';
import type { StoredApplication } from './application-store.js';

const TIMEOUT = 10_000;

/** What an environment's health is kept under in the server log, and what its keys' names begin with. */
export function labelOf(application: string, environment: string): string {
  return `app:${application}:${environment}`;
}

/** Asks each health URL that no node has asked within `interval`, and notes a change. It follows no redirect, and keeps no body. */
export async function checkHealth(
  applications: readonly StoredApplication[],
  interval: number,
  documents: Documents,
  serverLogs: ServerLogStore,
): Promise<void> {
  const checks = applications.flatMap(({ name, allowedHosts, environments }) =>
    environments.map(async ({ name: environment, healthUrl }) => {
      const server = labelOf(name, environment);
      if (
        !healthUrl ||
        !isAllowed(healthUrl, allowedHosts) ||
        !(await documents.claim(`health ${server}`, interval * 0.9))
      )
        return;
      const state = await ask(healthUrl);
      const [last] = await serverLogs.read({ server, kind: 'state', limit: 1 });
      if (last?.text !== state) serverLogs.add(server, 'state', state);
    }),
  );
  await Promise.allSettled(checks);
  await serverLogs.flush();
}

async function ask(url: string): Promise<string> {
  const dispatcher = dispatcherFor(url);
  try {
    const { statusCode, body } = await request(url, { dispatcher, signal: AbortSignal.timeout(TIMEOUT) });
    body.on('error', () => undefined).destroy();
    return statusCode < 300 ? 'up' : `down: HTTP ${statusCode}`;
  } catch (error) {
    const { code } = error as { code?: unknown };
    return `down: ${typeof code === 'string' ? code : messageOf(error)}`;
  } finally {
    await dispatcher.destroy();
  }
}
