import type { Request } from '../../protocol/message.js';
import { parsedSizeOf } from '../../protocol/parsed-size.js';
import { Meta } from '../../protocol/revisions.js';

/** About what a call under way takes beside its message. */
const OPEN_CALL = 4096;
const SUBSCRIPTION = 1024;

/** About how much memory a request keeps for as long as it is being served. */
export function weightOfRequest({ id, method, params }: Request): number {
  const capabilities = params.object('_meta')?.raw(Meta.clientCapabilities) ?? '';
  const parsed = capabilities.length > 1024 ? capabilities.length + parsedSizeOf(capabilities) : 0;
  return OPEN_CALL + id.length + method.length + params.weight + parsed;
}

/** Its URI is kept as the client knows it, as the server does, and as a key. */
export function weightOfSubscription(uri: string): number {
  return SUBSCRIPTION + 3 * uri.length;
}
