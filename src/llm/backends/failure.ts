import { messageOf } from '../../protocol/rpc-error.js';

/**
 * - `request`: the caller's own bad request, which would fail anywhere.
 * - `unfit`: this backend cannot take something in it.
 * - `limited`, `rejected`: about the key. `down`: about the backend in this region.
 */
export type FailureKind = 'request' | 'unfit' | 'limited' | 'rejected' | 'down';

export interface Failure {
  kind: FailureKind;
  message: string;
  /** In milliseconds. */
  retryAfter?: number | undefined;
}

interface ProviderError {
  name?: string;
  statusCode?: number;
  responseHeaders?: Record<string, string>;
  type?: string;
  message?: string;
}

/** Gemini answers 400 for a bad key, and Anthropic for an empty account. */
const ABOUT_THE_KEY = /API key (?:not valid|expired)|API_KEY_INVALID|credit balance is too low/i;

/** Secrets are taken out before the message is cut short, since half of one would not be found. */
export function classify(error: unknown, redact: (text: string) => string): Failure {
  const { name = '', statusCode: status, responseHeaders, type, message: own } = (error ?? {}) as ProviderError;
  const text = redact(error instanceof Error ? messageOf(error) : (own ?? JSON.stringify(error ?? null))).slice(0, 500);
  const message = status === undefined || status < 300 ? text : `HTTP ${status}${text && `: ${text}`}`;
  if (status === 429 || type === 'rate_limit_error')
    return { kind: 'limited', message, retryAfter: retryAfterOf(responseHeaders) };
  if (status === 401 || status === 402 || status === 403 || ABOUT_THE_KEY.test(text))
    return { kind: 'rejected', message };
  if (status === 400 || status === 413 || status === 422) return { kind: 'request', message };
  if (/UnsupportedFunctionality|InvalidPrompt|InvalidArgument|InvalidDataContent/.test(name))
    return { kind: 'unfit', message };
  return { kind: 'down', message, retryAfter: retryAfterOf(responseHeaders) };
}

function retryAfterOf(headers: Record<string, string> = {}): number | undefined {
  const header = headers['retry-after'] ?? '';
  const wait =
    Number(headers['retry-after-ms']) ||
    (/^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now());
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(0, wait), 86_400_000);
}
