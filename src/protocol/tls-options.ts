import { readFileSync } from 'node:fs';

/** Each of `ca`, `cert` and `key` is the path of a PEM file, or PEM text. */
export interface TlsSettings {
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
  passphrase?: string | undefined;
}

interface PemTexts {
  ca?: string;
  cert?: string;
  key?: string;
  passphrase?: string | undefined;
}

/** For the server's own origin. The files are read each time, so a new connection has a renewed certificate. */
export function tlsOptions({ ca, cert, key, passphrase }: TlsSettings): PemTexts {
  return {
    ...(ca && { ca: readPem(ca) }),
    ...(cert && { cert: readPem(cert), key: readPem(key ?? cert), passphrase }),
  };
}

/** For another origin that the server names, such as where it signs in. That one never sees the client certificate. */
export function tlsForOthers({ ca }: TlsSettings): TlsSettings | undefined {
  const { rootCertificates } = process.getBuiltinModule('node:tls');
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return ca ? { ca: [...rootCertificates, readPem(ca), extra ? readPem(extra) : ''].join('\n') } : undefined;
}

export function isPem(text: string): boolean {
  return text.includes('-----BEGIN ');
}

function readPem(source: string): string {
  if (isPem(source)) return source;
  // PEM is ASCII, so this also reads the UTF-16 in which Windows PowerShell saves a program's output.
  const ascii = readFileSync(source, 'latin1').replace(/[^\t\n\r -~]/g, '');
  return ascii.replace(/\r+\n?/g, '\n');
}
