import { fetch } from 'undici';
import { decodeText } from '../config/read-text.js';
import { dispatcherFor } from '../protocol/dispatcher-for.js';
import { messageOf } from '../text/message-of.js';

const LARGEST = 32 * 2 ** 20;

/** Its errors hold no part of the URL, which may hold a token. */
export async function fetchText(address: string | URL, timeout: number, token?: string): Promise<string> {
  const url = new URL(address);
  const basic = url.username && `Basic ${btoa(decodeURIComponent(`${url.username}:${url.password}`))}`;
  const authorization = token ? `Bearer ${token}` : basic;
  url.username = url.password = '';
  const dispatcher = dispatcherFor(url, { maxResponseSize: LARGEST });
  try {
    const signal = timeout < 2 ** 31 ? AbortSignal.timeout(timeout) : undefined;
    const response = await fetch(url, { dispatcher, signal, headers: authorization ? { authorization } : {} });
    if (!response.ok) throw new Error(`it answered with HTTP ${response.status}`);
    return decodeText(url.host, Buffer.from(await response.arrayBuffer()));
  } catch (error) {
    throw new Error(messageOf((error as Error).cause ?? error), { cause: error });
  } finally {
    await dispatcher.destroy();
  }
}
