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

/**
 * Puts streamed tool calls in a row, as Anthropic's and OpenAI's clients expect them. A backend may interleave its
 * calls, or say only at the very end that they are complete, so a call that begins while another is unfinished waits.
 */
export class ToolCallQueue {
  readonly #sent = new Set<string>();
  readonly #waiting: ToolCall[] = [];
  #open: ToolCall | undefined;

  start(id: string, name: string): ToolPiece[] {
    const before = this.interrupt();
    if (this.#open) return [];
    this.#open = { id, name, input: '' };
    return [...before, { type: 'tool-start', id, name }];
  }

  input(id: string, text: string): ToolPiece[] {
    if (this.#open?.id !== id || text === '') return [];
    this.#open.input += text;
    return [{ type: 'tool-input', text }];
  }

  end(call: ToolCall): ToolPiece[] {
    if (this.#sent.delete(call.id)) return [];
    if (!this.#open) return wholeCall(call);
    if (this.#open.id !== call.id) {
      this.#waiting.push(call);
      return [];
    }
    const rest = this.input(
      call.id,
      call.input.startsWith(this.#open.input) ? call.input.slice(this.#open.input.length) : '',
    );
    this.#open = undefined;
    return [...rest, { type: 'tool', call }, ...this.#waiting.splice(0).flatMap(wholeCall)];
  }

  /** Whether a call's arguments are still coming, which nothing else may come between. */
  get isBusy(): boolean {
    return this.#open !== undefined;
  }

  /** Ends the open call if its arguments are complete, so that something else can be sent. */
  interrupt(): ToolPiece[] {
    const call = this.#open;
    if (!call?.input.trimEnd().endsWith('}') || 'unparsed' in inputOf(call)) return [];
    const pieces = this.end(call);
    this.#sent.add(call.id);
    return pieces;
  }
}

function wholeCall(call: ToolCall): ToolPiece[] {
  return [
    { type: 'tool-start', id: call.id, name: call.name },
    { type: 'tool-input', text: call.input },
    { type: 'tool', call },
  ];
}
