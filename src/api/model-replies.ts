import type { Disclosure } from '../gateway/disclosure.js';
import { ModelError, type ModelErrorKind } from '../llm/model-request.js';
import { traitsOf } from '../llm/providers/traits.js';
import { headersForClient } from '../llm/relay/headers.js';
import type { Reply } from '../llm/relay/original.js';
import { HttpError } from '../rest/http-error.js';
import type { ApiResponse } from './api-parts.js';
import type { ModelFormat } from './model-format.js';
import { sendJson } from './send-json.js';

type ErrorFormat = Pick<ModelFormat, 'name' | 'error'>;

const STATUS: Record<ModelErrorKind, number> = {
  invalid: 400,
  forbidden: 403,
  unknown_model: 404,
  unknown_object: 404,
  limited: 429,
  bad_answer: 502,
  unavailable: 503,
};

export function sendReply(
  response: ApiResponse,
  { status, headers, body }: Reply,
  disclosure: Disclosure,
  more?: object,
): void {
  response
    .writeHead(status, { ...disclosure.headers(headers), ...more, 'content-length': Buffer.byteLength(body) })
    .end(body);
}

/** Answers with an error in the vendor's format. Throws again one that is a fault of ours. */
export function fail(format: ErrorFormat, response: ApiResponse, error: unknown): void {
  if (!(error instanceof ModelError || error instanceof HttpError)) throw error;
  const { refusal, retryAfter } = error instanceof ModelError ? error : {};
  const status = refusal?.status ?? (error instanceof ModelError ? STATUS[error.kind] : error.status);
  if (retryAfter !== undefined) response.setHeader('retry-after', String(Math.ceil(retryAfter / 1000)));
  // Both vendors' clients would otherwise pay twice more for the same failure.
  else if (!refusal && (status === 429 || status === 502)) response.setHeader('x-should-retry', 'false');
  sendJson(response, status, format.error(error, status));
}

/** Answers with a backend's refusal as it came, if the client can read it, and otherwise as `fail` does. */
export function failOrRelay(format: ErrorFormat, response: ApiResponse, error: unknown, disclosure: Disclosure): void {
  if (!(error instanceof ModelError)) return fail(format, response, error);
  const { refusal } = error;
  const headers = headersForClient(Object.entries(refusal?.headers ?? {}));
  if (
    !refusal ||
    !hasErrorsOf(format, traitsOf(refusal.backend).format) ||
    !headers['content-type']?.includes('json')
  ) {
    error.message = disclosure.message(error, response.caller);
    return fail(format, response, error);
  }
  const body = disclosure.json(refusal.body, response.caller);
  for (const [name, value] of Object.entries(headers)) headers[name] = disclosure.text(value, response.caller);
  const backend = encodeURIComponent(refusal.backend.name);
  sendReply(response, { status: refusal.status, headers, body }, disclosure, { 'x-trunkline-backend': backend });
}

/** OpenAI's routes share one shape of error. */
function hasErrorsOf({ name }: ErrorFormat, backendFormat: string): boolean {
  return name === 'anthropic' ? backendFormat === name : backendFormat === 'chat' || backendFormat === 'responses';
}
