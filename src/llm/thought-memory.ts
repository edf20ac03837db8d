import { createHash } from 'node:crypto';
import type { LanguageModelV3Message, LanguageModelV3Prompt } from '@ai-sdk/provider';
import { inputOf, reasoningPart, signatureOptions } from './conversation.js';
import type { Generation, Spender, Thought } from './model-request.js';

interface Memo {
  thoughts: Thought[];
  /** One for each tool call of the turn, in order. */
  signatures: (string | undefined)[];
  size: number;
}

/** One spender's part of the memory. */
export interface Thoughts {
  keep(backend: string, prompt: LanguageModelV3Prompt, generation: Generation): void;
  /** The prompt with this backend's own thoughts put back, and how many bytes they add. */
  restore(backend: string, prompt: LanguageModelV3Prompt): { prompt: LanguageModelV3Prompt; size: number };
}

const CAPACITY = 16 * 2 ** 20;
const MEMO_OVERHEAD = 256;

/**
 * Keeps the reasoning and signatures that came with tool calls. Vendors want them back with the calls' results,
 * and MCP sampling and most chat clients have no place for them. They go only to the backend that made them.
 */
export class ThoughtMemory {
  /** The least recently used comes first. */
  readonly #memos = new Map<string, Memo>();
  #size = 0;

  of({ server, callers }: Spender): Thoughts {
    // The callers with calls in flight can change in the course of one server's loop.
    const owner = server ?? callers;
    return {
      keep: (backend, prompt, { thoughts = [], toolCalls }) => {
        const [first] = toolCalls;
        const signatures = toolCalls.map(({ signature }) => signature);
        if (!first || (thoughts.length === 0 && !signatures.some(Boolean))) return;
        const size = Buffer.byteLength(JSON.stringify([thoughts, signatures]));
        const key = digest([owner, backend, openingOf(prompt), first.id, first.name, inputOf(first)]);
        this.#put(key, { thoughts, signatures, size });
      },
      restore: (backend, prompt) => {
        let size = 0;
        if (this.#memos.size === 0) return { prompt, size };
        const opening = openingOf(prompt);
        const restored = prompt.map((message) => {
          if (message.role !== 'assistant') return message;
          const first = message.content.find((part) => part.type === 'tool-call');
          if (!first) return message;
          const key = digest([owner, backend, opening, first.toolCallId, first.toolName, first.input]);
          const memo = this.#memos.get(key);
          if (!memo) return message;
          this.#put(key, memo);
          size += memo.size;
          return withMemo(message, memo);
        });
        return { prompt: restored, size };
      },
    };
  }

  #put(key: string, memo: Memo): void {
    this.#forget(key);
    this.#memos.set(key, memo);
    this.#size += memo.size + MEMO_OVERHEAD;
    for (const oldest of this.#memos.keys()) {
      if (this.#size <= CAPACITY) break;
      this.#forget(oldest);
    }
  }

  #forget(key: string): void {
    const memo = this.#memos.get(key);
    if (memo) this.#size -= memo.size + MEMO_OVERHEAD;
    this.#memos.delete(key);
  }
}

function withMemo(
  message: Extract<LanguageModelV3Message, { role: 'assistant' }>,
  { thoughts, signatures }: Memo,
): LanguageModelV3Message {
  let index = 0;
  const parts = message.content
    .filter(({ type }) => type !== 'reasoning' || thoughts.length === 0)
    .map((part) => {
      const signature = part.type === 'tool-call' ? signatures[index++] : undefined;
      return signature
        ? { ...part, providerOptions: { ...part.providerOptions, ...signatureOptions(signature) } }
        : part;
    });
  return { ...message, content: [...thoughts.map(reasoningPart), ...parts] };
}

/** Some servers number their calls from zero, so an id alone does not tell one conversation from another. */
function openingOf(prompt: LanguageModelV3Prompt): string {
  const first = prompt.find((message) => message.role === 'user');
  return digest(first?.content.map((part) => (part.type === 'text' ? part.text : part.mediaType)) ?? []);
}

function digest(value: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64');
}
