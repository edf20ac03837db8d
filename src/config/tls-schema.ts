import { resolve } from 'node:path';
import * as z from 'zod/mini';
import { isPem, tlsOptions, type TlsSettings } from '../protocol/tls-options.js';
import { messageOf } from '../protocol/rpc-error.js';
import { optional, text, word } from './fields.js';
import type { LaunchContext } from './launch.js';

export const tlsSchema = z.object({
  ca: optional(word, 'A PEM file of the certificate authorities to trust, in place of the usual ones.'),
  cert: optional(word, 'A PEM file with the client certificate.'),
  key: optional(word, 'A PEM file with its private key. Default: the key is in `cert`.'),
  passphrase: optional(text, 'The passphrase of an encrypted key.'),
});

/** Makes the paths absolute, and tries the files, so that `validate` finds a missing one or a key that does not fit. */
export function readTls(written: TlsSettings, context: LaunchContext): TlsSettings {
  const locate = (source: string | undefined) => source && (isPem(source) ? source : resolve(context.folder, source));
  const { passphrase } = written;
  const tls = { ca: locate(written.ca), cert: locate(written.cert), key: locate(written.key), passphrase };
  if (passphrase) context.secrets.add(passphrase);
  for (const source of [tls.cert, tls.key]) if (source?.includes('PRIVATE KEY')) context.secrets.add(source);
  try {
    if (tls.key && !tls.cert) throw new Error('"key" needs a "cert"');
    const options = tlsOptions(tls);
    if (tls.ca && !isPem(String(options.ca))) throw new Error('"ca" holds no PEM certificate');
    process.getBuiltinModule('node:tls').createSecureContext(options);
  } catch (error) {
    context.unavailable(['tls'], `"tls" cannot be used: ${messageOf(error)}`);
  }
  return tls;
}
