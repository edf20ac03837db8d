import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { isAmong } from '../../auth/address-list.js';
import type { Settings } from '../../config/settings-schema.js';
import type { RouteFamily } from '../../config/tunnel-schema.js';
import { isLoopbackName } from '../../protocol/loopback.js';

/** What HTTP needs to know of a tunnel. */
export interface TunnelInfo {
  /** Its public URLs, the best first. */
  origins: readonly string[];
  exposes: readonly RouteFamily[];
  /** Whether its provider adds the caller's address to `X-Forwarded-For`. */
  forwards: boolean;
  /** Whether its provider has the `Authorization` header for itself. */
  takesAuthorization: boolean;
}

/** How a request reached us. */
export interface RequestOrigin {
  local: boolean;
  address: string;
  /** Our URL as this caller has it. Nothing if it used a name that is not known to be ours. */
  baseUrl: string | undefined;
  tunnel: TunnelInfo | undefined;
}

const HOST = /^(\[[^\]]*\]|[^:]*)(?::\d+)?$/;
const FORWARDING = [
  'forwarded',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-real-ip',
  'cf-connecting-ip',
  'via',
];

/** Tells where requests come from. A tunnel's are known by their connection, so no header can make one local. */
export class RequestOrigins {
  readonly #tunnelled = new WeakMap<Duplex, { tunnel: TunnelInfo; address: string }>();

  constructor(
    private readonly listener: { onLoopback: boolean; scheme: string },
    private readonly settings: () => Settings,
  ) {}

  mark(stream: Duplex, tunnel: TunnelInfo, address: string): void {
    this.#tunnelled.set(stream, { tunnel, address });
  }

  of({ socket, headers }: IncomingMessage): RequestOrigin {
    const { publicUrl, http } = this.settings();
    const { tunnel, address: peer = socket.remoteAddress ?? '' } = this.#tunnelled.get(socket) ?? {};
    const host = (headers.host ?? '').toLowerCase();
    const name = HOST.exec(host)?.[1] ?? '';
    const forwarded = FORWARDING.some((header) => headers[header] !== undefined);
    const direct = `${this.listener.scheme}://${host}`;
    if (!tunnel && !forwarded && this.listener.onLoopback && isLoopbackName(name))
      return { local: true, address: peer, baseUrl: direct, tunnel };

    // Only what a hop that we trust has added is believed, from the last one back.
    const hops = String(headers['x-forwarded-for'] ?? '')
      .split(',')
      .map((hop) => hop.trim())
      .filter(Boolean)
      .map(addressOfHop);
    let address = (tunnel?.forwards ? hops.pop() : undefined) ?? peer;
    while (hops.length > 0 && isAmong(address, http.trustedProxies)) address = hops.pop() as string;

    const ours = [...(tunnel?.origins ?? []), ...(publicUrl ? [publicUrl] : [])];
    const named = ours.find((origin) => origin.endsWith(`//${host}`));
    // An address is ours for certain: only a name can be pointed at us by a stranger.
    const isAddress = isIP(name.replace(/^\[|\]$/g, '')) !== 0 || isLoopbackName(name);
    const baseUrl =
      named ??
      (tunnel || isAddress ? ours[0] : undefined) ??
      (isAddress ? (tunnel ? `http://${host}` : direct) : undefined);
    return { local: false, address, baseUrl, tunnel };
  }
}

/** Some proxies add the caller's port. Hops that are no address all count as one, so that they share a rate. */
function addressOfHop(hop: string): string {
  const address = (/^\[(.*)\](?::\d+)?$/.exec(hop) ?? /^([\d.]+):\d+$/.exec(hop))?.[1] ?? hop;
  return isIP(address) === 0 ? 'unknown' : address;
}
