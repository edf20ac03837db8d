import { recordOf } from '../../protocol/loose-values.js';
import type { RawObject } from '../../protocol/raw-object.js';
import type { Traits } from '../providers/traits.js';
import { stringOf, type Json } from './original.js';
import type { Reading } from './reading.js';

/** What the relay must know of one format. It reads forgivingly, since whatever it does not know still passes. */
export interface Wire {
  /** The member that holds the conversation. */
  history: 'messages' | 'input';
  /** The names of the output limit, the usual one first. */
  limits: readonly [string, ...string[]];
  /** The members that a translation reads, or that add nothing to a prompt. */
  known: ReadonlySet<string>;
  /** Puts a tier's system prompt before the request's own. */
  withSystem(body: RawObject, system: string): RawObject;
  /** The conversation without what another vendor left in it and this one would refuse, or nothing if it can stay. */
  cleanHistory(history: Json[], traits: Traits): Json[] | undefined;
  reader(reading: Reading, request: Json): ReplyReader;
}

/** Each throws a `ReplyError` for a failure that came with the status 200. */
export interface ReplyReader {
  whole(reply: Json): void;
  /** Gives `drop` for an event that only we asked for, and another event for one that no client could read. */
  event(event: Json): 'drop' | Json | undefined;
}

export class ReplyError extends Error {
  readonly type: string;
  /** OpenRouter and Google put an HTTP status here. */
  readonly code: unknown;

  /** `isBotched` is for an answer that was begun, and that the model failed to finish. */
  constructor(
    error: unknown,
    readonly isBotched = false,
  ) {
    super(stringOf(error) || stringOf(recordOf(error).message) || 'it reported an error in its reply');
    this.type = stringOf(recordOf(error).type);
    this.code = recordOf(error).code;
  }
}
