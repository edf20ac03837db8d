import type { LanguageModelV3CallOptions, LanguageModelV3FinishReason } from '@ai-sdk/provider';
import type { Tier } from '../config/backend-schema.js';
import type { BackendConfig } from '../config/read-backends.js';
import type { Tables } from '../store/tables.js';

export type Layer = Tables['model_requests']['layer'];

/** On whose behalf a model is used, which decides what it may use and whose budget pays. */
export interface Spender {
  /** Several, when a server asks while several callers' calls are in flight. Each one's limits then hold. */
  callers: readonly string[];
  server?: string | undefined;
}

/** What is said to a model, in the form that every provider takes. */
export type Conversation = Omit<LanguageModelV3CallOptions, 'abortSignal' | 'headers'>;

export interface ModelRequest {
  conversation: Conversation;
  spender: Spender;
  signal: AbortSignal;
  /** For the log, and only at `debug`. */
  requestId?: string | undefined;
  tier?: Tier | undefined;
  /** `auto`, a tier, a backend's name, or a backend's model. */
  model?: string | undefined;
  /** A server's wishes, which are advice. */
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

export type Piece =
  | { type: 'start'; answerer: Answerer }
  | { type: 'text' | 'reasoning'; text: string }
  | { type: 'tool'; call: ToolCall };

/** Gets an answer as it comes, starting with `start`. Returning a promise slows the backend down. */
export type PieceSink = (piece: Piece) => Promise<void> | undefined;

/** Each kind has an HTTP status, and only `unavailable` and `limited` may pass with time. */
export type ModelErrorKind = 'invalid' | 'unknown_model' | 'forbidden' | 'limited' | 'unavailable' | 'bad_answer';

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
