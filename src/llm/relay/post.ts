import { parseWithinLimit } from '../../protocol/parsed-size.js';
import { isRecord } from '../../protocol/raw-object.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import { errorIn } from '../providers/error-in.js';
import type { Provider, RelayedRequest } from '../providers/provider.js';
import { headersForClient } from './headers.js';
import { stringOf, type Json, type Reply } from './original.js';

/** An error status, with the members by which the providers' libraries report one. */
class StatusError extends Error {
  constructor(
    readonly statusCode: number,
    readonly responseHeaders: Record<string, string>,
    readonly responseBody: string,
  ) {
    super(errorIn(responseBody)?.message ?? '');
  }
}

/** Sends a request as it is, and throws unless its status is one of success. */
export async function post({ relay }: Provider, request: RelayedRequest): Promise<Response> {
  if (!relay) throw new Error('its provider takes no requests in this format');
  const response = await relay(request).catch((error: unknown) => {
    // These are the libraries' words, after which the cause is kept from a caller that may not see it.
    throw error instanceof RpcError ? error : new Error(`Cannot connect to API: ${messageOf(error)}`);
  });
  if (response.ok) return response;
  throw new StatusError(response.status, Object.fromEntries(response.headers), await response.text());
}

export async function readWhole(response: Response): Promise<{ reply: Reply; value: Json }> {
  const body = await response.text();
  const reply = { status: response.status, headers: headersForClient(response.headers), body };
  try {
    const value = parseWithinLimit(body);
    if (isRecord(value)) return { reply, value };
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new Error(`its reply is not a JSON object, but ${stringOf(reply.headers['content-type']) || 'of no type'}`);
}
