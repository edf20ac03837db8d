import { randomBytes } from 'node:crypto';
import type {
  LanguageModelV3Content,
  LanguageModelV3FunctionTool,
  LanguageModelV3GenerateResult,
  LanguageModelV3StreamPart,
} from '@ai-sdk/provider';
import { parseWithinLimit } from '../../../protocol/parsed-size.js';
import { isRecord } from '../../../protocol/raw-object.js';
import { BackendError } from '../../backends/failure.js';

interface Call {
  id?: string;
  function: { name: string; arguments?: unknown };
}

interface Line {
  error?: string;
  message?: { content?: string; thinking?: string; tool_calls?: Call[] };
  logprobs?: { logprob: number }[];
  done?: boolean;
  done_reason?: string;
  prompt_eval_count?: number;
  eval_count?: number;
}

/** Reads a streamed reply of `/api/chat`. With `required` tools, its text is a call to one of them. */
export async function* partsOf(
  response: Response,
  required: readonly LanguageModelV3FunctionTool[],
): AsyncGenerator<LanguageModelV3StreamPart> {
  const logprobs: number[] = [];
  let held = '';
  let hasThought = false;
  let hasCalled = false;
  for await (const text of linesOf(response)) {
    const line = parseWithinLimit(text) as Line;
    if (line.error) throw new BackendError('botched', line.error);
    const { content, thinking, tool_calls: calls } = line.message ?? {};
    logprobs.push(...(line.logprobs ?? []).map(({ logprob }) => logprob));
    if (thinking) {
      if (!hasThought) yield { type: 'reasoning-start', id: 'reasoning' };
      hasThought = true;
      yield { type: 'reasoning-delta', id: 'reasoning', delta: thinking };
    }
    if (content && required.length > 0) held += content;
    else if (content) yield { type: 'text-delta', id: 'text', delta: content };

    for (const call of calls ?? (line.done && !hasCalled ? callsIn(held, required) : [])) {
      hasCalled = true;
      yield {
        type: 'tool-call',
        toolCallId: call.id ?? `call_${randomBytes(6).toString('hex')}`,
        toolName: call.function.name,
        input: JSON.stringify(call.function.arguments ?? {}),
      };
    }
    if (!line.done) continue;
    const raw = line.done_reason ?? 'stop';
    yield {
      type: 'finish',
      finishReason: { raw, unified: raw === 'length' ? 'length' : hasCalled ? 'tool-calls' : 'stop' },
      usage: {
        inputTokens: { total: line.prompt_eval_count, noCache: undefined, cacheRead: undefined, cacheWrite: undefined },
        outputTokens: { total: line.eval_count, text: undefined, reasoning: undefined },
      },
      providerMetadata: { ollama: { logprobs } },
    };
  }
}

/** A whole answer is fetched as a stream too, so that a slow model is not taken for a silent one. */
export async function collect(parts: AsyncIterable<LanguageModelV3StreamPart>): Promise<LanguageModelV3GenerateResult> {
  const calls: LanguageModelV3Content[] = [];
  let reasoning = '';
  let text = '';
  for await (const part of parts) {
    if (part.type === 'reasoning-delta') reasoning += part.delta;
    else if (part.type === 'text-delta') text += part.delta;
    else if (part.type === 'tool-call') calls.push(part);
    else if (part.type === 'finish') {
      const thoughts: LanguageModelV3Content[] = reasoning ? [{ type: 'reasoning', text: reasoning }] : [];
      return {
        content: [...thoughts, { type: 'text', text }, ...calls],
        finishReason: part.finishReason,
        usage: part.usage,
        response: { body: part.providerMetadata?.ollama },
        warnings: [],
      };
    }
  }
  throw new Error('the stream ended before the answer did');
}

function callsIn(text: string, required: readonly LanguageModelV3FunctionTool[]): Call[] {
  try {
    const call = parseWithinLimit(text) as Call['function'];
    return required.some(({ name }) => name === call.name) && isRecord(call.arguments) ? [{ function: call }] : [];
  } catch {
    // There is no text, or the output limit has cut it short.
    return [];
  }
}

async function* linesOf({ body }: Response): AsyncGenerator<string> {
  const reader = (body as ReadableStream<Uint8Array>).getReader();
  const decoder = new TextDecoder();
  let line = '';
  try {
    for (let read; !(read = await reader.read()).done;) {
      const pieces = decoder.decode(read.value, { stream: true }).split('\n');
      const rest = pieces.pop() as string;
      for (const piece of pieces) {
        if ((line += piece).trim()) yield line;
        line = '';
      }
      line += rest;
    }
    if (line.trim()) yield line;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}
