import type { Backend, Site } from './backend.js';

const PROBE_TIMEOUT = 5000;

/** Asks a site's free route whether it is up. That is no proof that it answers, so it only invites a trial. */
export async function probeFreely(backend: Backend, site: Site): Promise<void> {
  const [route] = site.routes;
  const free = route && (await backend.providerOf(route).catch(() => undefined))?.freeRoute;
  if (!free || !site.http) return;
  const status = await site.http
    .fetch(free.url, { headers: free.headers, signal: AbortSignal.timeout(PROBE_TIMEOUT) })
    .then(
      (response) => response.status,
      () => undefined,
    );
  // A server that has no such route has answered all the same.
  if (status !== undefined && (status < 500 || status === 501)) site.circuit.encourage();
  else
    backend.fail(route, { kind: 'down', message: `its probe ${status ? `got HTTP ${status}` : 'got no answer'}` }, 0);
}
