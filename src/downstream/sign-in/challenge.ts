import type { HttpResponse } from '../transport/http-client.js';

export interface Challenge {
  /** Whether the server wants a token, or one with more scope. */
  wants: 'token' | 'scope';
  /** Its `WWW-Authenticate`, from the Bearer scheme on. Empty if it names none. */
  header: string;
}

/** A scheme or a parameter. Servers leave out commas between parameters, and quotes round a URL. */
const PART = /(,)?\s*([^\s,="]+)(?:\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^\s,]*)))?/g;

/** Nothing for a response that no token would change. */
export function challengeOf({ statusCode, headers }: HttpResponse): Challenge | undefined {
  if (statusCode !== 401 && statusCode !== 403) return undefined;
  const { header, parameters } = bearerIn([headers['www-authenticate']].flat().join(', '));
  if (parameters.get('error') === 'insufficient_scope') return { wants: 'scope', header };
  return statusCode === 401 ? { wants: 'token', header } : undefined;
}

export function readChallenge(header: string): { scope?: string; resourceMetadataUrl?: URL } {
  const { parameters } = bearerIn(header);
  return {
    scope: parameters.get('scope') || undefined,
    resourceMetadataUrl: URL.parse(parameters.get('resource_metadata') ?? '') ?? undefined,
  };
}

/** RFC 9110, section 11.6.1. Other schemes have parameters of the same names, and a quoted value may hold anything. */
function bearerIn(challenges: string): { header: string; parameters: Map<string, string> } {
  const parameters = new Map<string, string>();
  let header = '';
  for (const { 1: comma, 2: name = '', 3: quoted, 4: bare, index } of challenges.matchAll(PART)) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value !== undefined) {
      if (header) parameters.set(name.toLowerCase(), value);
    } else if (index === 0 || comma) {
      if (header) break;
      if (name.toLowerCase() === 'bearer') header = challenges.slice(challenges.indexOf(name, index));
    }
  }
  return { header, parameters };
}
