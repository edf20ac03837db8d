import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { ModelError, type Answerer, type ModelErrorKind, type PieceSink } from '../llm/model-request.js';
import { requestIdOf } from '../log/http-request-log.js';
import { callerOf, type ApiParts, type ApiResponse } from './api-parts.js';
import type { ModelFormat } from './model-format.js';
import { readJson } from './read-json.js';
import { sendJson } from './send-json.js';
import { HttpError } from '../rest/http-error.js';

export type ChatRoute = (request: IncomingMessage, response: ApiResponse) => Promise<void>;

const STATUS: Record<ModelErrorKind, number> = {
  invalid: 400,
  forbidden: 403,
  unknown_model: 404,
  limited: 429,
  bad_answer: 502,
  unavailable: 503,
};

/** Answers a chat in one vendor's format. It needs nothing of Express. */
export function chatRoute(format: ModelFormat, { models, limits, hold, disclosure }: ApiParts): ChatRoute {
  return async (request, response) => {
    const leaving = new AbortController();
    const { signal } = leaving;
    response.on('close', () => response.writableEnded || leaving.abort());
    let stream: ReturnType<ModelFormat['read']>['stream'];
    try {
      const {
        model,
        conversation,
        stream: writer,
      } = format.read(await readJson({ request, response, holder: callerOf(response).id }, limits));
      stream = writer;
      const sink: PieceSink | undefined =
        writer &&
        ((piece) => {
          if (piece.type === 'start')
            response.writeHead(200, {
              ...headersOf(piece.answerer),
              'content-type': 'text/event-stream',
              'cache-control': 'no-cache',
              'x-accel-buffering': 'no',
            });
          if (response.write(writer.piece(piece))) return undefined;
          return once(response, 'drain', { signal }).then(() => undefined);
        });
      const answer = await hold(async () =>
        (await models.router()).answer(
          {
            conversation,
            model,
            spender: { callers: [callerOf(response).id] },
            signal,
            requestId: requestIdOf(response),
          },
          sink,
        ),
      );
      if (writer) response.end(writer.end(answer));
      else sendJson(response, 200, format.write(answer), headersOf(answer));
    } catch (error) {
      if (signal.aborted) return;
      const { caller } = response;
      if (error instanceof ModelError) error.message = disclosure.message(error, caller);
      if (stream && response.headersSent)
        response.end(stream.fail(format.error({ message: disclosure.message(error, caller) }, 503)));
      else fail(format, response, error);
    }
  };
}

/** Answers with an error in the vendor's format. Throws again one that is a fault of ours. */
export function fail(format: ModelFormat, response: ApiResponse, error: unknown): void {
  if (!(error instanceof ModelError || error instanceof HttpError)) throw error;
  const status = error instanceof ModelError ? STATUS[error.kind] : error.status;
  const retryAfter = error instanceof ModelError ? error.retryAfter : undefined;
  if (retryAfter !== undefined) response.setHeader('retry-after', String(Math.ceil(retryAfter / 1000)));
  // Both vendors' clients would otherwise pay twice more for the same failure.
  else if (status === 429 || status === 502) response.setHeader('x-should-retry', 'false');
  sendJson(response, status, format.error(error, status));
}

function headersOf({ backend, tier, layer }: Answerer): Record<string, string> {
  return { 'x-trunkline-backend': encodeURIComponent(backend), 'x-trunkline-tier': tier, 'x-trunkline-layer': layer };
}
