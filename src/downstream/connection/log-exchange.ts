import type { Logger } from '../../log/logger.js';
import { outcomeFields, Step } from '../../log/step.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';

interface Unanswered {
  id: number;
  resolve: (result: RawObject) => void;
  reject: (error: Error) => void;
}

/** Logs that a request goes to a server, and makes `request` log its end. `rpcId` is the id that the server sees. */
export function logExchange(log: Logger, requestId: string, method: string, request: Unanswered): void {
  const { resolve, reject } = request;
  // A client's id is text, and a log's index wants one type for a field.
  const rpcId = String(request.id);
  const step = new Step(log, 'Sent to the server', { requestId, method, rpcId });
  request.resolve = (result) => {
    resolve(result);
    step.end('The server answered', { rpcId, ...outcomeFields(result) });
  };
  request.reject = (error) => {
    reject(error);
    const failure = error instanceof ServerFailure ? { failure: error.kind, status: error.details.status } : undefined;
    const message = error instanceof RpcError ? 'The server answered' : 'The server did not answer';
    step.end(message, { rpcId, ...outcomeFields(error), ...failure });
  };
}
