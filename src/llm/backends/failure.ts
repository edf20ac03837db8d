import { RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';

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
  responseBody?: string;
  type?: string;
  message?: string;
}

/** Gemini answers 400 for a bad key or a country that it does not serve, and Anthropic for an account that is spent. */
const ABOUT_THE_KEY =
  /API key (?:not valid|expired)|API_KEY_INVALID|User location is not supported|credit balance is too low|reached your specified (?:workspace )?API usage limits/i;
/** OpenAI answers 429 for an empty account, which no wait will fill. */
const NO_CREDIT = /"code":\s*"insufficient_quota"/;
/** The words of OpenAI and vLLM, Anthropic, Bedrock, Gemini and llama.cpp. Another backend may hold more. */
const TOO_LONG =
  /maximum context length|exceeds the context window|(?:prompt|input) is too long|input token count.* exceeds|exceeds the available context size/i;

/** Secrets are taken out before the message is cut short, since half of one would not be found. */
export function classify(error: unknown, redact: (text: string) => string): Failure {
  // The libraries wrap a limit of ours that a stream runs into.
  if (error instanceof Error && error.cause instanceof RpcError) return classify(error.cause, redact);
  const {
    name = '',
    statusCode: status,
    responseHeaders,
    responseBody = '',
    type,
    message: own,
  } = (error ?? {}) as ProviderError;
  const text = redact(error instanceof Error ? messageOf(error) : (own ?? JSON.stringify(error ?? null))).slice(0, 500);
  const message = status === undefined || status < 300 ? text : `HTTP ${status}${text && `: ${text}`}`;
  if (NO_CREDIT.test(responseBody)) return { kind: 'rejected', message };
  if (status === 429 || type === 'rate_limit_error')
    return { kind: 'limited', message, retryAfter: retryAfterOf(responseHeaders, responseBody) };
  if (status === 401 || status === 402 || status === 403 || ABOUT_THE_KEY.test(text))
    return { kind: 'rejected', message };
  if (status === 400 || status === 413 || status === 422)
    return { kind: TOO_LONG.test(text) ? 'unfit' : 'request', message };
  if (/UnsupportedFunctionality|InvalidPrompt|InvalidArgument|InvalidDataContent/.test(name))
    return { kind: 'unfit', message };
  return { kind: 'down', message, retryAfter: retryAfterOf(responseHeaders, responseBody) };
}

function retryAfterOf(headers: Record<string, string> = {}, body: string): number | undefined {
  // Google sends no header, and says it in the body.
  const header = headers['retry-after'] ?? /"retryDelay":\s*"([\d.]+)s"/.exec(body)?.[1] ?? '';
  const wait =
    Number(headers['retry-after-ms']) ||
    (/^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now());
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(0, wait), 86_400_000);
}
