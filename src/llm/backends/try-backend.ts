import type { BackendConfig } from '../../config/read-backends.js';
import { messageOf } from '../../text/message-of.js';
import { Backend, type Route } from './backend.js';

const TIMEOUT = 5000;

type Trial =
  | { outcome: 'no free route' | 'no such model' }
  | { outcome: 'answered'; status: number }
  | { outcome: 'unreachable'; reason: string };

/** Asks the backend what costs nothing. */
export async function tryBackend(config: BackendConfig): Promise<Trial> {
  const backend = new Backend(config);
  try {
    const route = backend.sites[0]?.routes[0] as Route;
    const { freeRoute, lacksModel } = await backend.providerOf(route);
    const { http } = route.site;
    if (!freeRoute || !http) return { outcome: 'no free route' };
    const signal = AbortSignal.timeout(TIMEOUT);
    const { status } = await http.fetch(freeRoute.url, { headers: freeRoute.headers, signal });
    return (await lacksModel?.(signal)) ? { outcome: 'no such model' } : { outcome: 'answered', status };
  } catch (error) {
    return { outcome: 'unreachable', reason: messageOf(error) };
  } finally {
    await backend.close();
  }
}
