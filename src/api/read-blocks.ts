import type { LanguageModelV3FunctionTool, LanguageModelV3Prompt } from '@ai-sdk/provider';
import * as z from 'zod/mini';
import { toPrompt, type FilePart, type Part, type TextPart, type Turn } from '../llm/conversation.js';
import { EFFORTS, ModelError, type CacheMark, type Effort } from '../llm/model-request.js';
import { maybe } from '../llm/read-body.js';
import type { Gap } from '../llm/relay/original.js';
import { isRecord } from '../protocol/raw-object.js';

const other = z.object({ type: z.literal('other'), block: z.custom<{ type: string }>(isRecord) });
export type OtherBlock = z.output<typeof other>;

/** A block of a known type must be well formed. One of any other type is set aside, for a backend that may know it. */
export function orOther<Known extends z.ZodMiniDiscriminatedUnion>(known: Known, defaultType?: string) {
  const types = known._zod.propValues.type as Set<unknown>;
  return z.pipe(
    z.transform((block: unknown) => {
      if (!isRecord(block)) return block;
      if (typeof block.type === 'string') return types.has(block.type) ? block : { type: 'other', block };
      return defaultType ? { ...block, type: defaultType } : block;
    }),
    z.discriminatedUnion('type', [known, other]),
  );
}

/** Anthropic's mark, which OpenRouter's clients also put in OpenAI's format. */
export const cacheControl = maybe(z.object({ ttl: z.optional(z.string()) }));

export function marked<T extends Part>(part: T, cache: CacheMark | undefined): T {
  return cache ? { ...part, cache } : part;
}

export function effortOf(given: string | undefined): Effort | undefined {
  return EFFORTS.find((effort) => effort === given);
}

/** Gathers what a request holds that no other format has a place for. */
export class Gaps {
  readonly list: Gap[] = [];

  add(what: string, essential = true): void {
    this.list.push({ what: what.slice(0, 120), essential });
  }

  /** Such a request is never translated. The stand-in lets routing and budgets count the block. */
  block({ block }: OtherBlock): TextPart {
    this.add(`a block of the type "${block.type}"`);
    return { type: 'text', text: JSON.stringify(block) };
  }

  /** Likewise for a tool that only its vendor knows. */
  tool(definition: { type: string }): LanguageModelV3FunctionTool {
    this.add(`a tool of the type "${definition.type}"`);
    return { type: 'function', name: 'other', description: JSON.stringify(definition), inputSchema: {} };
  }

  /** A file that the vendor has or fetches, and whose size we cannot know. */
  vendorsFile(mediaType: string): FilePart {
    this.add('a file that the vendor keeps or fetches');
    return { type: 'file', mediaType, data: new URL('about:blank') };
  }

  /** The turns as a prompt. If the vendor holds the start of the conversation, a result may answer a call that is not here. */
  prompt(turns: Turn[]): LanguageModelV3Prompt {
    const firstAnswer = turns.findIndex(({ role }) => role === 'assistant');
    // Moved to the front, an instruction from the middle of a conversation would spoil the backend's cache at every turn.
    const placed = turns.map((turn, index): Turn =>
      turn.role === 'system' && firstAnswer >= 0 && index > firstAnswer ? { ...turn, role: 'user' } : turn,
    );
    if (!this.list.some(({ essential }) => essential)) return toPrompt(placed);
    const calls = new Set(
      turns.flatMap(({ parts }) => parts.map((part) => part.type === 'tool-call' && part.toolCallId)),
    );
    const label: TextPart = { type: 'text', text: 'Result:' };
    const whole = placed.map(({ role, parts }) => ({
      role,
      parts: parts.flatMap((part): Part[] =>
        part.type === 'tool-result' && !calls.has(part.toolCallId) ? [label, ...part.content] : [part],
      ),
    }));
    return toPrompt(whole.some(({ role }) => role !== 'system') ? whole : [...whole, { role: 'user', parts: [label] }]);
  }
}

export function fileAt(url: string): FilePart {
  const [prefix, mediaType] = /^data:([^;,]+)(?:;[^,]*)?;base64,/.exec(url) ?? [];
  if (prefix && mediaType) return { type: 'file', mediaType, data: url.slice(prefix.length) };
  // OpenAI's reference describes a file as plain base64. This is how a PDF begins in that.
  if (url.startsWith('JVBERi0')) return { type: 'file', mediaType: 'application/pdf', data: url };
  // The backend fetches it. We never do.
  if (/^https?:/.test(url) && URL.canParse(url)) return { type: 'file', mediaType: 'image/*', data: new URL(url) };
  throw new ModelError('invalid', 'A file must be a base64 data: URL, or for an image an http(s) URL.');
}
