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

/** Most requests have no `_meta` of their own, and a client's are all alike. */
const PLAIN_META = new WeakMap<Capabilities, RawObject>();

/** Sends a request with the `_meta` and the headers that the modern era wants on each one. */
export function requestModern(
  peer: Peer,
  request: { method: string; params: RawObject },
  envelope: Envelope,
  exchange: Exchange,
  onId?: (id: number) => void,
): Promise<RawObject> {
  const { method } = request;
  const own = request.params.object('_meta');
  const params =
    own || envelope.logLevel
      ? request.params.withMeta({ ...membersFor(envelope.capabilities), [Meta.logLevel]: envelope.logLevel })
      : request.params.with({ _meta: plainMetaFor(envelope.capabilities) });
  if (!peer.channel.abandon) return peer.request(method, params, exchange, onId);

  const mirror = [...requestMirror(method, params), ...argumentMirror(envelope.mirrored ?? [], params)];
  exchange.headers = { 'mcp-protocol-version': MODERN_REVISION, ...toHeaders(mirror) };
  // Over HTTP some ordinary errors come with a status of 400 or 404.
  return peer.request(method, params, exchange, onId).catch((error: unknown) => {
    const { status, answer } = error instanceof ServerFailure && error.kind === 'refused' ? error.details : {};
    throw answer && (status === 400 || status === 404) ? answer : error;
  });
}

function membersFor(capabilities: Capabilities): object {
  return {
    [Meta.protocolVersion]: MODERN_REVISION,
    [Meta.clientInfo]: IDENTITY,
    [Meta.clientCapabilities]: capabilities,
  };
}

function plainMetaFor(capabilities: Capabilities): RawObject {
  const meta = PLAIN_META.get(capabilities) ?? RawObject.from(membersFor(capabilities));
  PLAIN_META.set(capabilities, meta);
  return meta;
}
