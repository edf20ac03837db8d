import type { Capabilities } from '../../protocol/capabilities.js';
import { IDENTITY } from '../../protocol/identity.js';
import type { LogLevel } from '../../protocol/log-level.js';
import { argumentMirror, requestMirror, toHeaders, type MirroredArgument } from '../../protocol/mirrored-headers.js';
import { RawObject } from '../../protocol/raw-object.js';
import { Meta, MODERN_REVISION } from '../../protocol/revisions.js';
import { ServerFailure } from '../server-failure.js';
import type { Exchange, Peer } from './peer.js';

export interface Envelope {
  capabilities: Capabilities;
  logLevel?: LogLevel | undefined;
  mirrored?: readonly MirroredArgument[] | undefined;
}

const CLIENT_INFO = RawObject.from(IDENTITY);

/** Sends a request with the `_meta` and the headers that the modern era wants on each one. */
export function requestModern(
  peer: Peer,
  request: { method: string; params: RawObject },
  envelope: Envelope,
  exchange: Exchange,
  onId?: (id: number) => void,
): Promise<RawObject> {
  const { method } = request;
  const params = request.params.withMeta({
    [Meta.protocolVersion]: MODERN_REVISION,
    [Meta.clientInfo]: CLIENT_INFO,
    [Meta.clientCapabilities]: envelope.capabilities,
    [Meta.logLevel]: envelope.logLevel,
  });
  if (!peer.channel.abandon) return peer.request(method, params, exchange, onId);

  const mirror = [...requestMirror(method, params), ...argumentMirror(envelope.mirrored ?? [], params)];
  exchange.headers = { 'mcp-protocol-version': MODERN_REVISION, ...toHeaders(mirror) };
  // Over HTTP some ordinary errors come with a status of 400 or 404.
  return peer.request(method, params, exchange, onId).catch((error: unknown) => {
    throw (error instanceof ServerFailure && error.kind === 'refused' && error.details.answer) || error;
  });
}
