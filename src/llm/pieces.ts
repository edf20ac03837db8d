import { inputOf } from './conversation.js';
import type { Answer, Generation, Piece, Thought, ToolCall } from './model-request.js';

type Translated = Exclude<Piece, { type: 'relayed' }>;
export type ToolPiece = Extract<Piece, { type: 'tool-start' | 'tool-input' | 'tool' }>;

/** The blocks of reasoning that have a text or a proof. */
export function thoughtsOf({ thoughts = [{ text: '' }], reasoning }: Generation): Thought[] {
  const all = thoughts.some(({ text }) => text) || !reasoning ? thoughts : [{ text: reasoning }];
  return all.filter(isWorthKeeping);
}

export function isWorthKeeping({ text, signature, redacted, encrypted }: Thought): boolean {
  return Boolean(text || signature || redacted || encrypted);
}

/** An answer that is already whole, as it would have been streamed. */
export function* piecesOf(answer: Answer): Generator<Translated> {
  yield { type: 'start', answerer: answer };
  for (const thought of thoughtsOf(answer)) {
    if (thought.text) yield { type: 'reasoning', text: thought.text };
    yield { type: 'thought', thought };
  }
  if (answer.text) yield { type: 'text', text: answer.text };
  for (const call of answer.toolCalls) yield* wholeCall(call);
}

interface QueuedCall {
  call: ToolCall;
  /** How much of its input has been sent, once its start has. */
  sent?: number;
  isEnded: boolean;
}

/**
 * Puts streamed tool calls in a row, as Anthropic's and OpenAI's clients expect them. A backend may interleave its
 * calls, or say only at the very end that they are complete, so a call waits until the one before it has whole arguments.
 */
export class ToolCallQueue {
  readonly #byId = new Map<string, QueuedCall>();
  readonly #queue: QueuedCall[] = [];

  /** Whether a call's arguments are still coming, which nothing else may come between. */
  get isBusy(): boolean {
    return this.#queue.length > 0;
  }

  start(id: string, name: string): ToolPiece[] {
    this.#byId.set(id, this.#enqueue({ id, name, input: '' }));
    return this.#advance(false);
  }

  input(id: string, text: string): ToolPiece[] {
    const queued = this.#byId.get(id);
    if (queued) queued.call.input += text;
    return this.#advance(false);
  }

  end(call: ToolCall): ToolPiece[] {
    const queued = this.#byId.get(call.id) ?? this.#enqueue(call);
    this.#byId.delete(call.id);
    queued.call = call;
    queued.isEnded = true;
    return this.#advance(false);
  }

  /** Ends the calls whose arguments are whole, so that something else can be sent. */
  interrupt(): ToolPiece[] {
    return this.#advance(true);
  }

  #enqueue(call: ToolCall): QueuedCall {
    const queued = { call, isEnded: false };
    this.#queue.push(queued);
    return queued;
  }

  #advance(isInterrupted: boolean): ToolPiece[] {
    const pieces: ToolPiece[] = [];
    for (let first; (first = this.#queue[0]); this.#queue.shift()) {
      const { call, sent, isEnded } = first;
      if (sent === undefined) pieces.push({ type: 'tool-start', id: call.id, name: call.name });
      if (call.input.length > (sent ?? 0)) pieces.push({ type: 'tool-input', text: call.input.slice(sent) });
      first.sent = call.input.length;
      const isInTheWay = isInterrupted || this.#queue.length > 1;
      if (!isEnded && !(isInTheWay && isWhole(call))) break;
      pieces.push({ type: 'tool', call });
    }
    return pieces;
  }
}

function isWhole(call: ToolCall): boolean {
  return call.input.trimEnd().endsWith('}') && !('unparsed' in inputOf(call));
}

function wholeCall(call: ToolCall): ToolPiece[] {
  return [
    { type: 'tool-start', id: call.id, name: call.name },
    { type: 'tool-input', text: call.input },
    { type: 'tool', call },
  ];
}
