import { en as english } from 'zod/locales';
import * as z from 'zod/mini';
import { ConfigError, UsageError } from '../../config/problems.js';
import { ModelError } from '../../llm/model-request.js';
import { RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, messageOf, RpcError } from '../../protocol/rpc-error.js';
import { HttpError } from '../read-json.js';
import type { Endpoint, RestRequest } from './endpoint.js';

/** Checks a request against an endpoint's schemas, and runs it. Gives the reply's JSON. */
export async function runEndpoint(endpoint: Endpoint, request: Omit<RestRequest, 'body'>): Promise<string> {
  const checked = (schema: z.ZodMiniType | undefined, value: unknown) => {
    const outcome = schema && z.safeParse(schema, value, { error: english().localeError });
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

export function failureOf(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  const isCallers =
    [UsageError, ConfigError, URIError].some((kind) => error instanceof kind) ||
    (error instanceof RpcError && error.code === ErrorCode.invalidParams);
  const status = isCallers
    ? 400
    : error instanceof RpcError
      ? error.code === ErrorCode.rateLimited
        ? 429
        : 502
      : error instanceof ModelError
        ? 409
        : 500;
  return new HttpError(status, messageOf(error));
}
