import type { LanguageModelV3FinishReason } from '@ai-sdk/provider';
import { countOf } from '../backends/token-counts.js';
import type { Generation, Tokens, ToolCall } from '../model-request.js';
import { estimateTokens } from '../routing/profile.js';
import { stringOf } from './original.js';

type Finish = LanguageModelV3FinishReason['unified'];

const FINISHES: Record<string, Finish> = {
  stop: 'stop',
  end_turn: 'stop',
  stop_sequence: 'stop',
  completed: 'stop',
  length: 'length',
  max_tokens: 'length',
  max_output_tokens: 'length',
  tool_calls: 'tool-calls',
  tool_use: 'tool-calls',
  content_filter: 'content-filter',
  refusal: 'content-filter',
};

/** What is learnt of a reply as it passes: enough to check it, cache it and pay for it. */
export class Reading {
  /** The objects that the vendor now stores. */
  readonly stored = new Set<string>();
  /** A guess, for a reply that ends with no count. */
  outputTokens = 0;
  searches = 0;
  finish: string | undefined;
  stopSequence: string | undefined;
  /** Whether the reply holds more than the text and reasoning that were kept of it. */
  isPartial = false;

  readonly #said = { text: '', reasoning: '' };
  readonly #toolCalls: ToolCall[] = [];
  readonly #counts: Partial<Tokens> = {};

  /** At most `room` characters of text are kept. */
  constructor(private room: number) {}

  say(kind: 'text' | 'reasoning' | 'other', given: unknown): void {
    const text = stringOf(given);
    if (text === '') return;
    this.outputTokens += estimateTokens(text);
    if (kind === 'other' || this.room <= 0) this.isPartial = true;
    else this.#said[kind] += text;
    if (kind !== 'other') this.room -= text.length;
  }

  /** Only the first call is kept, by which the conversation's next turn is known. */
  call(id: unknown, name: unknown): void {
    this.isPartial = true;
    this.outputTokens++;
    if (this.#toolCalls.length === 0) this.#toolCalls.push({ id: stringOf(id), name: stringOf(name), input: '' });
  }

  count(counts: { [Name in keyof Tokens]?: unknown }): void {
    for (const [name, given] of Object.entries(counts)) {
      const count = typeof given === 'number' ? countOf(given) : undefined;
      if (count !== undefined) this.#counts[name as keyof Tokens] = count;
    }
  }

  tokens(estimatedInput: number): Tokens {
    const { input = estimatedInput, output = this.outputTokens, ...cache } = this.#counts;
    const cachedInput = Math.min(cache.cachedInput ?? 0, input);
    const cacheWrite = Math.min(cache.cacheWrite ?? 0, input - cachedInput);
    return { input, output, cachedInput, cacheWrite, cacheWrite1h: Math.min(cache.cacheWrite1h ?? 0, cacheWrite) };
  }

  generation(estimatedInput: number): Generation {
    const { finish: raw = '' } = this;
    return {
      ...this.#said,
      toolCalls: this.#toolCalls,
      finish: { unified: Object.hasOwn(FINISHES, raw) ? (FINISHES[raw] as Finish) : 'other', raw },
      stopSequence: this.stopSequence,
      tokens: this.tokens(estimatedInput),
      isPartial: this.isPartial,
    };
  }
}
