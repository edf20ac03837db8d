import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import type { LookupFunction } from 'node:net';
import { isAmong } from '../address-list.js';

const TIMEOUT = 5000;
const LARGEST = 16_384;

const SPECIAL_V4 =
  '0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3'.split(
    ' ',
  );
const GLOBAL_V6 = ['2000::/3'];
/** These are reserved, or wrap an IPv4 address that could be anything. */
const SPECIAL_V6 = ['2001::/23', '2001:db8::/32', '2002::/16', '3fff::/20'];

export function isPublicAddress(address: string): boolean {
  return address.includes(':')
    ? isAmong(address, GLOBAL_V6) && !isAmong(address, SPECIAL_V6)
    : !isAmong(address, SPECIAL_V4);
}

/** Fetches a client ID metadata document. A stranger chose the URL, so it is public HTTPS alone, small, quick, and not redirected. */
export async function fetchClientDocument(
  clientId: string,
  trust: { isAllowed: (address: string) => boolean; ca?: string } = { isAllowed: isPublicAddress },
): Promise<unknown> {
  const url = new URL(clientId);
  if (
    url.protocol !== 'https:' ||
    url.href !== clientId ||
    url.pathname === '/' ||
    url.username ||
    url.password ||
    url.hash
  )
    throw new Error('It must be a plain https URL with a path.');
  const signal = AbortSignal.timeout(TIMEOUT);
  const addresses = await Promise.race([
    lookup(url.hostname.replace(/^\[|\]$/g, ''), { all: true }),
    once(signal, 'abort').then(() => []),
  ]);
  const [first] = addresses;
  if (!first || !addresses.every(({ address }) => trust.isAllowed(address)))
    throw new Error('Its address is not a public one.');

  // The connection goes to what was checked, whatever the name would give a second time.
  const checked: LookupFunction = (_, { all }, done) =>
    all ? done(null, addresses) : done(null, first.address, first.family);
  const request = get(url, {
    lookup: checked,
    signal,
    agent: false,
    ca: trust.ca,
    headers: { accept: 'application/json' },
  });
  try {
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    request.on('error', () => undefined);
    if (response.statusCode !== 200) throw new Error(`It answered ${String(response.statusCode)}.`);
    let body = Buffer.alloc(0);
    for await (const chunk of response)
      if ((body = Buffer.concat([body, chunk as Buffer])).length > LARGEST) throw new Error('It is too large.');
    return JSON.parse(body.toString());
  } finally {
    request.destroy();
  }
}
