import { RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import type { Refusal, Tokens } from '../model-request.js';
import type { Traits } from '../providers/traits.js';

/**
 * - `refused`: this backend will not take this request. Another may.
 * - `botched`: it took the request, and its model made no usable answer.
 * - `denied`: about this request, or about the key or the region. Its status does not say which.
 * - `limited`, `rejected`: about the key. `down`: about the backend in this region.
 */
export type FailureKind = 'refused' | 'botched' | 'denied' | 'limited' | 'rejected' | 'down';

export interface Failure {
  kind: FailureKind;
  message: string;
  /** In milliseconds. */
  retryAfter?: number | undefined;
  /** The vendor's reply, if it had an error status. */
  reply?: Omit<Refusal, 'backend'> | undefined;
}

/** A failure whose kind we know, because we found it ourselves. */
export class BackendError extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
    /** What the provider bills for it, if it said. */
    readonly tokens?: Tokens,
  ) {
    super(message);
  }
}

interface ProviderError {
  name?: string;
  statusCode?: number;
  responseHeaders?: Record<string, string>;
  responseBody?: string;
  /** An error inside a stream has these in place of a status. */
  type?: string;
  code?: unknown;
  message?: string;
}

const BY_STATUS: Record<number, FailureKind> = {
  401: 'rejected',
  402: 'rejected',
  403: 'denied',
  404: 'denied',
  405: 'down',
  407: 'down',
  408: 'down',
  // Bedrock's, for an error of the model's own.
  424: 'botched',
  429: 'limited',
};
/** The libraries' errors for what a provider's format has no place for. */
const UNTRANSLATABLE = /UnsupportedFunctionality|InvalidPrompt|InvalidArgument|InvalidDataContent/;

/** Secrets are taken out before the message is cut short, since half of one would not be found. */
export function classify(error: unknown, traits: Traits, redact: (text: string) => string): Failure {
  // The libraries wrap a limit of ours that a stream runs into.
  if (error instanceof Error && error.cause instanceof RpcError) return classify(error.cause, traits, redact);
  const details = (error ?? {}) as ProviderError;
  const { statusCode: status = 0, responseHeaders: headers = {}, responseBody: body = '' } = details;
  const said = error instanceof Error ? messageOf(error) : (details.message ?? JSON.stringify(error ?? null));
  // A library finds no message in an error that is not in its own vendor's shape.
  const text = redact(status >= 400 && !said ? body : said).slice(0, 500);
  const kind = error instanceof BackendError ? error.kind : kindOf(details, traits);
  return {
    kind,
    message: status < 300 ? text : `HTTP ${status}${text && `: ${text}`}`,
    retryAfter: kind === 'limited' || kind === 'down' ? retryAfterOf(headers, body) : undefined,
    reply: status >= 400 ? { status, headers, body: redact(body) } : undefined,
  };
}

function kindOf(
  { name = '', statusCode, responseBody = '', type, code }: ProviderError,
  { aboutTheKey, aboutTheRequest }: Traits,
): FailureKind {
  if (aboutTheKey?.test(responseBody)) return 'rejected';
  if (aboutTheRequest?.test(responseBody) || UNTRANSLATABLE.test(name)) return 'refused';
  if (type === 'rate_limit_error') return 'limited';
  const status = statusCode !== undefined && statusCode >= 300 ? statusCode : Number(code);
  if (status >= 400 && status < 500) return BY_STATUS[status] ?? 'refused';
  return type === 'invalid_request_error' && !(status >= 500) ? 'refused' : 'down';
}

function retryAfterOf(headers: Record<string, string>, body: string): number | undefined {
  // Google sends no header, and says it in the body.
  const header = headers['retry-after'] ?? /"retryDelay":\s*"([\d.]+)s"/.exec(body)?.[1] ?? '';
  const wait =
    Number(headers['retry-after-ms']) ||
    (/^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now());
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(0, wait), 86_400_000);
}
