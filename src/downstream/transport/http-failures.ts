import { isDecodingError } from '../../protocol/decode-body.js';
import { messageOf } from '../../text/message-of.js';
import { ServerFailure } from '../server-failure.js';

/** Errors that arise before a byte of the request is written. */
const NOT_CONNECTED =
  /^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|UND_ERR_CONNECT_TIMEOUT)$|CERT|SSL|TLS|SIGNATURE/;
const UNKNOWN_AUTHORITY = /SELF_SIGNED|UNABLE_TO_(?:GET_ISSUER|VERIFY_LEAF)/;
/** The alerts with which a server turns down a client's certificate, or its lack of one. */
const CERTIFICATE_ALERT = /ALERT_(?:\w*CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE|ACCESS_DENIED)/;
const HUNG_UP = /^(?:UND_ERR_SOCKET|ECONNRESET|EPIPE)$/;
const CERTIFICATE_REMEDIES = {
  none: 'a client certificate; set "cert" and "key" in its "tls"',
  offered: 'another client certificate; check "cert" and "key" in its "tls"',
  withheld: 'the client certificate; put its issuer in "oauth.issuer" if you trust it with that',
};

export interface Attempt {
  url: URL;
  /** The server has answered some request on this client. */
  hasAnswered: boolean;
  /** Our client certificate. It is withheld from an origin that the configuration does not name. */
  certificate: keyof typeof CERTIFICATE_REMEDIES;
}

/** Names the cause of an error from the network. */
export function networkFailure(error: unknown, { url, hasAnswered, certificate }: Attempt): ServerFailure {
  if (error instanceof ServerFailure) return error;
  const code = String((error as NodeJS.ErrnoException).code);
  const remedy = CERTIFICATE_REMEDIES[certificate];
  const unreachable = (why: string) => new ServerFailure('unreachable', `cannot be reached at ${url.origin}: ${why}`);

  if (CERTIFICATE_ALERT.test(code))
    return unreachable(`it ended the TLS handshake (${code}), as a server does that wants ${remedy}`);
  if (UNKNOWN_AUTHORITY.test(code))
    return unreachable(`${messageOf(error)}; if you trust its certificate authority, set "ca" in its "tls"`);
  if (/^ERR_SSL_(?:WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/.test(code))
    return unreachable('it does not answer in TLS; check the port, or whether its address should begin with http://');
  if (NOT_CONNECTED.test(code)) return unreachable(messageOf(error));
  if (isDecodingError(error))
    return new ServerFailure('broken', `sent a body that does not fit its Content-Encoding: ${messageOf(error)}`);
  // Under TLS 1.3 a server judges the certificate after the client's handshake is done, and may just hang up.
  const hint =
    url.protocol === 'https:' && !hasAnswered && HUNG_UP.test(code)
      ? `. It has answered nothing, so it may want ${remedy}`
      : '';
  return new ServerFailure('lost', `dropped the connection: ${messageOf(error)}${hint}`);
}

export function refusal(status: number, detail = ''): ServerFailure {
  const advice = status === 401 || status === 403 ? '; check the credentials in its "headers"' : '';
  return new ServerFailure('refused', `answered with HTTP ${status}${detail && ` (${detail})`}${advice}`, { status });
}

/** A proxy such as nginx reports a missing client certificate, or plain HTTP on its TLS port, in an HTTP answer. */
export function certificateRefusal(status: number, body: string): ServerFailure | undefined {
  if (/HTTP request (?:was sent )?to (?:an )?HTTPS/i.test(body))
    return new ServerFailure('refused', `answered with HTTP ${status}, because its "url" must begin with https://`, {
      status,
    });
  if (status !== 495 && status !== 496 && !/(?:SSL|TLS|client) certificate/i.test(body)) return undefined;
  const advice = 'because it wants a client certificate that it trusts; set "cert" and "key" in its "tls"';
  return new ServerFailure('refused', `answered with HTTP ${status}, ${advice}`, { status });
}
