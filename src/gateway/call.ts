import type { Cancellation } from '../lifetime/cancellation.js';
import type { Undo } from '../lifetime/listeners.js';
import type { Capabilities } from '../protocol/capabilities.js';
import type { LogLevel } from '../protocol/log-level.js';
import type { RawObject } from '../protocol/raw-object.js';
import type { Tool } from './catalog.js';
import type { Disclosure } from './disclosure.js';
import type { Source } from './source.js';

/** What a restricted key may use: all of these together, and nothing else. */
export interface Grant {
  groups: string[];
  /** Globs for full names. */
  tools: string[];
  models: boolean;
}

/** An authenticated identity. */
export interface Caller {
  id: string;
  /** May see what servers write to stderr, and the addresses, paths and causes in our failures. */
  admin: boolean;
  grant?: Grant | undefined;
  /** What let it in. `stamp` tells a key from an earlier one of its name, and one identity provider from another. */
  credential?: { kind: 'key' | 'oauth' | 'jwt'; stamp: string };
  /** The one environment whose entries it may change. */
  application?: { name: string; environment: string } | undefined;
  /** Another gateway of the owner's, which uses our server and keeps its own records. */
  attachedGateway?: { hasRoots: boolean };
}

/** Whoever started this process, on its stdio or its command line. */
export const OWNER: Caller = { id: 'owner', admin: true };
/** Any program on this machine that reaches the loopback listener. */
export const LOCAL: Caller = { id: 'local', admin: false };

/** The part of the gateway that an endpoint offers: all of it, one group, or one server under its own names. */
export interface View {
  server?: string | undefined;
  group?: string | undefined;
  /** Servers that are left out, because the client reaches them under their own names or may not use them. */
  without?: readonly string[] | undefined;
  /** The client is another gateway of ours that has attached to this server. It applies the wrappers itself. */
  attached?: boolean;
  /** The client reads from a pipe, and may not take a message of more than 10 MiB. */
  overStdio?: boolean;
  /** The caller's, which narrows the rest. */
  grant?: Grant | undefined;
}

/** Who made a request, through which endpoint, and in which session if there is one. */
export interface Requester {
  caller: Caller;
  view: View;
  session?: Session | undefined;
  /** For the log. Default: `http`. */
  listener?: 'stdio' | 'ssh' | 'attach';
}

/** A server's request to a client: sampling, elicitation, roots, or one that we have never heard of. */
export interface Question {
  method: string;
  params: RawObject;
  /** Fires when the answer is no longer wanted. */
  cancellation: Cancellation;
  onProgress?: (params: RawObject) => void;
}

/** Someone who can be told and asked things. */
export interface Client {
  capabilities: Capabilities;
  notify: (method: string, params: RawObject) => void;
  ask: (question: Question) => Promise<RawObject>;
}

/** A client that lasts longer than one request. */
export interface Session extends Client {
  id: string;
  revision: string;
  onEnd: (listener: () => void) => Undo;
}

/** All that anything past the edge knows of where a call came from. */
export interface CallContext extends Client, Requester {
  /** What the lines of our log call this request. It has one only at `debug`. */
  requestId?: string | undefined;
  cancellation: Cancellation;
  /** The log messages that the client wants. `any` is whatever a server sends unasked. */
  logLevel: LogLevel | 'any' | undefined;
  /** Whether a source may return its questions as an `input_required` result, in place of `ask`. */
  canDefer: boolean;
  /** Whether the client rejects a tool list with any schema that is not an object schema. */
  objectSchemasOnly: boolean;
  /** The edge's last check, for what it can judge only once the tool is known. */
  inspect?: ((tool: Tool, params: RawObject) => void) | undefined;
}

export interface Call {
  method: string;
  params: RawObject;
  context: CallContext;
  /** What the client brought back after an `input_required` result. `state` is the source's own. */
  resume?: { state: string | undefined; answers: RawObject | undefined } | undefined;
}

/** A call whose `params` are in its source's own names. */
export interface RoutedCall extends Call {
  source: Source;
  /** The full, unshortened name of the tool or prompt, else empty. */
  name: string;
  tool?: Tool | undefined;
  /** One of our tools made this call, and its result goes there first. */
  inner?: boolean;
  /** Given to our own tools, which put failures into their results. */
  disclosure?: Disclosure;
}

export type Handler = (call: RoutedCall) => Promise<RawObject>;

export type Stage = (call: RoutedCall, next: Handler) => Promise<RawObject>;

export interface SamplingRequest {
  server: string;
  /** Those whose calls it may belong to. */
  callers: readonly string[];
  /** Of the call that it belongs to, where only one can. */
  requestId: string | undefined;
  params: RawObject;
  signal: AbortSignal;
}

/** Our own model backends, as something that can answer a server's sampling request. */
export interface Sampler {
  readonly canSample: boolean;
  /** Rejects with an `RpcError`. */
  sample(request: SamplingRequest): Promise<RawObject>;
}
