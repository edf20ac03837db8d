import { isRecord } from '../protocol/raw-object.js';
import { didYouMean } from './nearest.js';
import { PROTOCOLS } from './server-schema.js';
import { tlsSchema } from './tls-schema.js';

/** The keys of an entry that another program uses too, where the value is that program's. They are ignored. */
export function foreignValues({
  protocol,
  tls,
  url,
  openapi,
  from,
}: Record<string, unknown>): { key: string; message: string }[] {
  const found = [];
  const isOurProtocol =
    typeof protocol === 'string' && (PROTOCOLS.some((each) => each === protocol) || protocol.includes('${'));
  if (protocol !== undefined && protocol !== null && !isOurProtocol) {
    const hint = typeof protocol === 'string' ? didYouMean(protocol, [...PROTOCOLS]) : '';
    found.push({ key: 'protocol', message: `Ignored. Expected one of: ${PROTOCOLS.join(', ')}.${hint}` });
  }
  if (tls === undefined || tls === null) return found;
  const keys = Object.keys(tlsSchema.shape);
  if (!isRecord(tls) || !keys.some((key) => key in tls))
    found.push({ key: 'tls', message: `Ignored. Expected any of the keys ${keys.join(', ')}.` });
  else if (!url && !openapi && !from)
    found.push({ key: 'tls', message: 'Ignored. It applies only to "url" and "openapi".' });
  return found;
}
