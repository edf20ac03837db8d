import * as z from 'zod/mini';
import { inputOf, toPrompt, type FilePart, type Part, type TextPart } from './conversation.js';
import type { Answer, ModelRequest } from './model-request.js';
import { jsonObject, maybe, readBody } from './read-body.js';
import { withoutThinking } from './without-thinking.js';

const text = z.object({ type: z.literal('text'), text: z.string() });
const media = z.object({ type: z.enum(['image', 'audio']), data: z.string(), mimeType: z.string() });
const link = z.object({ type: z.literal('resource_link'), uri: z.string() });
const embedded = z.object({
  type: z.literal('resource'),
  resource: z.object({
    uri: z.string(),
    text: maybe(z.string()),
    blob: maybe(z.string()),
    mimeType: maybe(z.string()),
  }),
});
const content = z.discriminatedUnion('type', [text, media, link, embedded]);
const block = z.discriminatedUnion('type', [
  text,
  media,
  z.object({ type: z.literal('tool_use'), id: z.string(), name: z.string(), input: jsonObject }),
  z.object({
    type: z.literal('tool_result'),
    toolUseId: z.string(),
    content: maybe(z.array(content)),
    structuredContent: z.optional(z.unknown()),
    isError: maybe(z.boolean()),
  }),
]);
const priority = maybe(z.number());

const samplingRequest = z.object({
  messages: z.array(z.object({ role: z.enum(['user', 'assistant']), content: z.union([block, z.array(block)]) })),
  systemPrompt: maybe(z.string()),
  maxTokens: maybe(z.int().check(z.positive())),
  temperature: maybe(z.number()),
  stopSequences: maybe(z.array(z.string())),
  tools: maybe(z.array(z.object({ name: z.string(), description: maybe(z.string()), inputSchema: jsonObject }))),
  toolChoice: maybe(z.object({ mode: maybe(z.enum(['auto', 'required', 'none'])) })),
  modelPreferences: maybe(
    z.object({
      hints: maybe(z.array(z.object({ name: maybe(z.string()) }))),
      costPriority: priority,
      speedPriority: priority,
      intelligencePriority: priority,
    }),
  ),
});

/** The parameters of `sampling/createMessage`, which are the same in both eras. */
export function readSampling(params: unknown): Pick<ModelRequest, 'conversation' | 'preferences'> {
  const { messages, systemPrompt, maxTokens, temperature, stopSequences, tools, toolChoice, modelPreferences } =
    readBody(samplingRequest, params);
  const turns = messages.map(({ role, content: blocks }) => ({ role, parts: [blocks].flat().map(toPart) }));
  return {
    conversation: {
      prompt: toPrompt([{ role: 'system', parts: [{ type: 'text', text: systemPrompt ?? '' }] }, ...turns]),
      maxOutputTokens: maxTokens,
      temperature,
      stopSequences,
      tools: tools?.map(({ name, description, inputSchema }) => ({
        type: 'function',
        name,
        description,
        inputSchema: inputSchema,
      })),
      toolChoice: tools && toolChoice?.mode ? { type: toolChoice.mode } : undefined,
    },
    preferences: modelPreferences && {
      hints: modelPreferences.hints?.flatMap(({ name }) => name ?? []) ?? [],
      cost: modelPreferences.costPriority ?? 0,
      speed: modelPreferences.speedPriority ?? 0,
      intelligence: modelPreferences.intelligencePriority ?? 0,
    },
  };
}

export function samplingResult(answer: Answer): object {
  const said = { type: 'text', text: withoutThinking(answer.text) };
  const calls = answer.toolCalls.map((call) => ({
    type: 'tool_use',
    id: call.id,
    name: call.name,
    input: inputOf(call),
  }));
  return {
    role: 'assistant',
    model: answer.model,
    // A list came with tools, and a server that offered none may not know it.
    content: calls.length > 0 ? [...(said.text ? [said] : []), ...calls] : said,
    stopReason: stopReasonOf(answer),
  };
}

function stopReasonOf({ toolCalls, finish, stopSequence }: Answer): string {
  if (finish.unified === 'length') return 'maxTokens';
  if (toolCalls.length > 0) return 'toolUse';
  if (finish.unified === 'content-filter') return 'refusal';
  return stopSequence !== undefined || finish.raw === 'stop_sequence' ? 'stopSequence' : 'endTurn';
}

function toPart(item: z.output<typeof block>): Part {
  if (item.type === 'tool_use')
    return { type: 'tool-call', toolCallId: item.id, toolName: item.name, input: item.input };
  if (item.type !== 'tool_result') return toContent(item);
  const structured =
    item.structuredContent === undefined
      ? []
      : [{ type: 'text', text: JSON.stringify(item.structuredContent) } as const];
  return {
    type: 'tool-result',
    toolCallId: item.toolUseId,
    isError: item.isError,
    content: item.content?.length ? item.content.map(toContent) : structured,
  };
}

function toContent(item: z.output<typeof content>): TextPart | FilePart {
  if (item.type === 'text') return item;
  if (item.type === 'resource_link') return { type: 'text', text: item.uri };
  if (item.type !== 'resource') return { type: 'file', mediaType: item.mimeType, data: item.data };
  const { uri, text: body, blob, mimeType = 'application/octet-stream' } = item.resource;
  return blob === undefined ? { type: 'text', text: body ?? uri } : { type: 'file', mediaType: mimeType, data: blob };
}
