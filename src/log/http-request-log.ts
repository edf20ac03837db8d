import type { IncomingMessage, ServerResponse } from 'node:http';
import type { LogFields, Logger } from './logger.js';
import { newRequestId, Step } from './step.js';

const requestIds = new WeakMap<ServerResponse, string>();

/** Gives an id to a request that is not MCP, and writes its first and last lines. */
export function logHttpRequest(
  log: Logger,
  request: IncomingMessage,
  response: ServerResponse,
  fields: LogFields,
): void {
  const requestId = newRequestId();
  requestIds.set(response, requestId);
  const step = new Step(log, 'Received', { requestId, listener: 'http', method: request.method, ...fields });
  response.once('close', () => {
    const status = response.headersSent ? response.statusCode : undefined;
    const outcome = response.statusCode < 400 ? 'ok' : 'error';
    step.end('Replied', { outcome: response.writableEnded ? outcome : 'cancelled', status });
  });
}

export function requestIdOf(response: ServerResponse): string | undefined {
  return requestIds.get(response);
}
