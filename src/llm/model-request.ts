import type { LanguageModelV3CallOptions, LanguageModelV3FinishReason } from '@ai-sdk/provider';
import type { Tier } from '../config/backend-schema.js';
import type { BackendConfig } from '../config/read-backends.js';
import type { Tables } from '../store/tables.js';
import type { Original, Reply } from './relay/original.js';

export type Layer = Tables['model_requests']['layer'];

/** On whose behalf a model is used, which decides what it may use and whose budget pays. */
export interface Spender {
  /** Several, when a server asks while several callers' calls are in flight. Each one's limits then hold. */
  callers: readonly string[];
  server?: string | undefined;
}

export const EFFORTS = ['none', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max'] as const;
export type Effort = (typeof EFFORTS)[number];

/** Asks a vendor to cache the prompt up to the part that has it. */
export interface CacheMark {
  ttl?: string | undefined;
}

/** What is said to a model, in the form that every provider takes, and the options that each takes in its own way. */
export interface Conversation extends Omit<LanguageModelV3CallOptions, 'abortSignal' | 'headers'> {
  effort?: Effort | undefined;
  thinkingBudget?: number | undefined;
  parallelToolCalls?: boolean | undefined;
  /** Set, even empty, if the client wants the prompt cached and leaves the place of the mark to the vendor. */
  cacheKey?: string | undefined;
}

export interface ModelRequest {
  conversation: Conversation;
  spender: Spender;
  signal: AbortSignal;
  /** For the log, and only at `debug`. */
  requestId?: string | undefined;
  /** The request as it came, if it came in a vendor's format. */
  original?: Original | undefined;
  tier?: Tier | undefined;
  /** `auto`, a tier, a backend's name, or a backend's model. */
  model?: string | undefined;
  /** A server's model preferences, which are advice. */
  preferences?: { hints: string[]; cost: number; speed: number; intelligence: number } | undefined;
}

/** What a request says of itself, beside what it asks for. */
export type RequestOrigin = Pick<ModelRequest, 'spender' | 'signal' | 'requestId'>;

export interface Decision {
  tier: Tier;
  layer: Layer;
  score: number;
  reason: string;
}

export interface ToolCall {
  id: string;
  name: string;
  /** JSON text. */
  input: string;
  /** Gemini's thought signature, which it wants back with the call. */
  signature?: string | undefined;
}

/** One block of a model's reasoning, as it wants it back within a tool loop. */
export interface Thought {
  text: string;
  /** Claude's signature of the text. */
  signature?: string | undefined;
  /** What Claude gives in place of a text that it does not show. */
  redacted?: string | undefined;
  /** OpenAI's reasoning, and the id of the item that it came in. */
  encrypted?: string | undefined;
  itemId?: string | undefined;
}

export interface Tokens {
  input: number;
  output: number;
  /** The part of `input` that was read from the provider's cache. */
  cachedInput?: number | undefined;
  /** The part of `input` that was written to its cache. */
  cacheWrite?: number | undefined;
  /** The part of `cacheWrite` that is kept for an hour, which costs more. */
  cacheWrite1h?: number | undefined;
}

/** What one backend gave. */
export interface Generation {
  text: string;
  reasoning: string;
  /** The blocks that `reasoning` is made of. */
  thoughts?: Thought[] | undefined;
  toolCalls: ToolCall[];
  finish: LanguageModelV3FinishReason;
  /** The stop sequence that ended it, where the provider says. */
  stopSequence?: string | undefined;
  tokens: Tokens;
  /** The provider's own reply, if it came in one piece. */
  body?: unknown;
  /** What to send to a client whose request was relayed, unless it was sent as it came. */
  reply?: Reply | undefined;
  /** Whether a relayed reply held more than is here. */
  isPartial?: boolean;
}

/** Who is answering. `tier` is that backend's, which after a failover is not the one that was decided on. */
export interface Answerer extends Decision {
  backend: string;
  model: string;
}

export interface Answer extends Generation, Answerer {
  /** In US dollars, for all the calls that it took. `null` if a price is unknown. */
  cost: number | null;
  cached: boolean;
  /** The tries that came to nothing. */
  attempts: string[];
}

/** Tool calls come one at a time: a start, the pieces of its input, and then the whole call. */
export type Piece =
  | { type: 'start'; answerer: Answerer }
  | { type: 'text' | 'reasoning'; text: string }
  /** Ends a block of reasoning. */
  | { type: 'thought'; thought: Thought }
  | { type: 'tool-start'; id: string; name: string }
  | { type: 'tool-input'; text: string }
  | { type: 'tool'; call: ToolCall }
  /** Whole events of the backend's own stream. `isFailure` marks its error, after which nothing follows. */
  | { type: 'relayed'; text: string; headers: Record<string, string>; isFailure: boolean };

/** Gets an answer as it comes, starting with `start`. Returning a promise slows the backend down. */
export type PieceSink = (piece: Piece) => Promise<void> | undefined;

/** Each kind has an HTTP status, and only `unavailable` and `limited` may pass with time. */
export type ModelErrorKind =
  | 'invalid'
  | 'unknown_model'
  | 'unknown_object'
  | 'forbidden'
  | 'limited'
  | 'unavailable'
  | 'bad_answer';

/** A backend's error reply as it came, but for our secrets in its body. */
export interface Refusal {
  backend: BackendConfig;
  status: number;
  headers: Record<string, string>;
  body: string;
}

export class ModelError extends Error {
  constructor(
    readonly kind: ModelErrorKind,
    message: string,
    /** In milliseconds. */
    readonly retryAfter?: number,
    /** The first backend's reply, if all of them refused and the client may have it. */
    readonly refusal?: Refusal,
  ) {
    super(message);
  }
}
