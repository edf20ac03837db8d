import { resolve } from 'node:path';
import * as z from 'zod/mini';
import { isPem, tlsOptions, type TlsSettings } from '../protocol/tls-options.js';
import { messageOf } from '../text/message-of.js';
import { optional, text, word } from './fields.js';
import type { LaunchContext } from './launch.js';

export const tlsSchema = z.object({
  ca: optional(word, 'A PEM file of the certificate authorities to trust, in place of the usual ones.'),
  cert: optional(word, 'A PEM file with the client certificate.'),
  key: optional(word, "A PEM file with the client certificate's private key. Default: the file in `cert`."),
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
    for (const name of ['ca', 'cert', 'key'] as const) {
      if (tls[name] && !isPem(options[name] ?? ''))
        throw new Error(`"${name}" is not in PEM format; convert a .der, .p12 or .pfx file with openssl`);
    }
    if (tls.cert && !options.key?.includes('PRIVATE KEY'))
      throw new Error('there is no private key; name its file in "key"');
    process.getBuiltinModule('node:tls').createSecureContext(options);
  } catch (error) {
    context.unavailable(['tls'], `"tls" cannot be used: ${causeOf(error)}`);
  }
  return tls;
}

/** OpenSSL's own words name neither the file nor the setting. */
function causeOf(error: unknown): string {
  const message = messageOf(error);
  if (/bad decrypt|bad password/.test(message)) return 'the key is encrypted, and its "passphrase" is missing or wrong';
  return message.includes('key values mismatch') ? '"key" is not the key of the first certificate in "cert"' : message;
}
