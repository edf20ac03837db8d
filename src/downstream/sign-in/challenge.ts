import type { HttpResponse } from '../transport/http-client.js';

export interface Challenge {
  /** Whether the server wants a token, or one with more scope. */
  wants: 'token' | 'scope';
  /** Its `WWW-Authenticate`, from the Bearer scheme on. Empty if it names none. */
  header: string;
}

/** Nothing for a response that no token would change. */
export function challengeOf({ statusCode, headers }: HttpResponse): Challenge | undefined {
  if (statusCode !== 401 && statusCode !== 403) return undefined;
  const header = /(?:^|,\s*)(Bearer\b.*)/i.exec([headers['www-authenticate']].flat().join(', '))?.[1] ?? '';
  if (/\berror="?insufficient_scope\b/.test(header)) return { wants: 'scope', header };
  return statusCode === 401 ? { wants: 'token', header } : undefined;
}
