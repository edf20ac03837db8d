import type * as z from 'zod/mini';
import type { Caller } from '../gateway/call.js';
import type { Cancellation } from '../lifetime/cancellation.js';
import type { RawObject } from '../protocol/raw-object.js';

export interface RestRequest<Query = unknown, Body = unknown> {
  /** The values of the path's `{name}`s, in order. */
  names: string[];
  query: Query;
  body: Body;
  /** The body as it was written, for what must reach a server unchanged. */
  raw: RawObject;
  caller: Caller;
  address: string;
  /** Our URL as this caller has it. */
  origin: string;
  /** For the log, and only at `debug`. */
  requestId?: string | undefined;
  cancellation: Cancellation;
}

type Schema = z.ZodMiniType;

/** One operation. Its checks and its part of `/api/openapi.json` both come from here. */
export interface Endpoint<Query extends Schema = Schema, Body extends Schema = Schema, Reply extends Schema = Schema> {
  id: string;
  /** A method, and a path under `/api`. */
  route: `${'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'} /${string}`;
  summary: string;
  /** Default: an admin key. `caller` is any that is not restricted, and with `own` the operation decides. */
  needs?: 'nothing' | 'caller' | 'own';
  /** It needs servers or backends, which a registry node does not run. */
  onGateway?: boolean;
  query?: Query;
  body?: Body;
  reply: Reply;
  run(request: RestRequest<z.output<Query>, z.output<Body>>): Promise<z.output<Reply> | RawObject> | z.output<Reply>;
}

/** Infers the types of `run`. */
export function endpoint<Query extends Schema, Body extends Schema, Reply extends Schema>(
  definition: Endpoint<Query, Body, Reply>,
): Endpoint {
  return definition;
}
