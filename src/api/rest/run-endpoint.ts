import type * as z from 'zod/mini';
import { NodeUnavailable } from '../../cluster/node-calls.js';
import { ConfigError, UsageError } from '../../config/problems.js';
import type { Caller } from '../../gateway/call.js';
import type { Disclosure } from '../../gateway/disclosure.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { ModelError } from '../../llm/model-request.js';
import { checkInput } from '../../protocol/check-input.js';
import { RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { Endpoint, RestRequest } from '../../rest/endpoint.js';
import { HttpError } from '../../rest/http-error.js';
import { StoreUnavailable } from '../../store/dialects.js';

/** A request that has been let in, as JSON, so that it can go to another node. */
export type Delegated = Omit<RestRequest, 'body' | 'raw' | 'cancellation'> & { id: string; text: string };

export interface Outcome {
  status: number;
  /** JSON. */
  text: string;
}

const STORE_UNAVAILABLE = "The gateway's store is unavailable. Try again shortly.";

export async function outcomeOf(
  endpoint: Endpoint,
  { text, ...request }: Delegated,
  cancellation: Cancellation,
  disclosure: Disclosure,
): Promise<Outcome> {
  try {
    return { status: 200, text: await runEndpoint(endpoint, { ...request, raw: RawObject.parse(text), cancellation }) };
  } catch (error) {
    return failureOf(error, request, disclosure, cancellation.reason !== undefined);
  }
}

async function runEndpoint(endpoint: Endpoint, request: Omit<RestRequest, 'body'>): Promise<string> {
  const checked = (schema: z.ZodMiniType | undefined, value: unknown) => {
    const outcome = schema && checkInput(schema, value, request.raw.toString().length);
    if (outcome?.error)
      throw new HttpError(
        400,
        outcome.error.issues
          .map(({ path, message }) => `${path.length > 0 ? `"${path.join('.')}": ` : ''}${message}`)
          .join('; '),
      );
    return outcome?.data;
  };
  const reply = await endpoint.run({
    ...request,
    query: checked(endpoint.query, request.query),
    body: checked(endpoint.body, request.raw.toJSON()),
  });
  return reply instanceof RawObject ? reply.toString() : JSON.stringify(reply);
}

export function failureOf(
  error: unknown,
  { caller, requestId }: { caller: Caller | undefined; requestId?: string | undefined },
  disclosure: Disclosure,
  hasGone: boolean,
): Outcome {
  const status = statusOf(error);
  let message;
  // A request that its caller gave up fails in any number of ways, and none is worth a line in the log.
  if (hasGone) message = 'The caller has gone.';
  else if (status === 500)
    message = disclosure.unexpected(error, { admin: caller?.admin ?? false, logFields: { requestId } });
  else message = status === 503 && !caller?.admin ? STORE_UNAVAILABLE : disclosure.message(error, caller);
  return { status, text: JSON.stringify({ error: { message } }) };
}

function statusOf(error: unknown): number {
  if (error instanceof HttpError) return error.status;
  if ([UsageError, ConfigError, URIError].some((kind) => error instanceof kind)) return 400;
  if (error instanceof StoreUnavailable || error instanceof NodeUnavailable) return 503;
  if (error instanceof RpcError)
    return error.code === ErrorCode.invalidParams ? 400 : error.code === ErrorCode.rateLimited ? 429 : 502;
  return error instanceof ModelError ? 409 : 500;
}
