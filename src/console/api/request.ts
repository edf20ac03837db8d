import { Cell } from './cell.js';
import { currentKey, forgetKey } from './session.js';

export const isReachable = new Cell(true);
/** Goes up with each change that this page makes, so that what is on show is read again at once. */
export const changes = new Cell(0);

export class Unreachable extends Error {
  constructor() {
    super('The gateway cannot be reached. Is "trunkline serve" running?');
  }
}

interface Options {
  body?: object | undefined;
  signal?: AbortSignal;
  key?: string;
}

/** Gives the text of the reply, or throws what the gateway said was wrong. */
export async function request(
  method: string,
  path: string,
  { body, signal, key = currentKey() }: Options = {},
): Promise<string> {
  const headers = new Headers(body && { 'content-type': 'application/json' });
  if (key) headers.set('authorization', `Bearer ${key}`);
  const [{ ok, status }, text] = await fetch(`/api${path}`, { method, headers, body: JSON.stringify(body), signal })
    .then(async (response) => [response, await response.text()] as const)
    .catch(() => {
      if (signal?.aborted && (signal.reason as Error).name !== 'TimeoutError') throw signal.reason;
      return unreachable();
    });
  const fault = ok ? undefined : faultIn(text);
  // A proxy or a tunnel answers for a gateway that is gone, but not in its words.
  if (status >= 502 && fault === undefined) return unreachable();
  isReachable.set(true);
  if (ok) return text;
  if (status === 401 && key && key === currentKey())
    forgetKey('You were signed out: the key has expired or was revoked.');
  throw new Error(fault ?? `The gateway answered with HTTP ${status}.`);
}

/** Asks for a change. One that fails may have changed something too. */
export async function send<Reply>(method: 'POST' | 'PATCH' | 'DELETE', path: string, body?: object): Promise<Reply> {
  try {
    return JSON.parse(await request(method, path, { body })) as Reply;
  } finally {
    changes.set(changes.get() + 1);
  }
}

/** A template tag that makes each value one step of a path. */
export function at(parts: TemplateStringsArray, ...names: string[]): string {
  return String.raw(parts, ...names.map(encodeURIComponent));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function unreachable(): never {
  isReachable.set(false);
  throw new Unreachable();
}

function faultIn(text: string): string | undefined {
  try {
    return (JSON.parse(text) as { error: { message?: string } }).error.message;
  } catch {
    return undefined;
  }
}
