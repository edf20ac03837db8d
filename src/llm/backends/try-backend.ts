import type { BackendConfig } from '../../config/read-backends.js';
import { messageOf } from '../../text/message-of.js';
import { Backend, type Route } from './backend.js';

const TIMEOUT = 5000;

/** Asks the backend's free route, which costs nothing. Gives its HTTP status, why there was none, or nothing if it has no such route. */
export async function tryBackend(config: BackendConfig): Promise<number | string | undefined> {
  const backend = new Backend(config);
  try {
    const route = backend.sites[0]?.routes[0] as Route;
    const { freeRoute } = await backend.providerOf(route);
    return (
      freeRoute &&
      (
        await route.site.http?.fetch(freeRoute.url, {
          headers: freeRoute.headers,
          signal: AbortSignal.timeout(TIMEOUT),
        })
      )?.status
    );
  } catch (error) {
    return messageOf(error);
  } finally {
    await backend.close();
  }
}
