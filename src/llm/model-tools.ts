import * as z from 'zod/mini';
import { TIERS } from '../config/backend-schema.js';
import { defineTool, ToolOutput, type BuiltInTool } from '../gateway/built-in-source.js';
import { imageTypeOf } from '../protocol/image-type.js';
import { conversationOf } from './conversation.js';
import { summaryOf, type Models } from './models.js';

const prompt = z.string().check(z.minLength(1));

const ask = z.object({
  prompt,
  system: z.optional(z.string()),
  tier: z.optional(z.enum(TIERS)),
  schema: z.optional(z.looseObject({})),
  maxTokens: z.optional(z.int().check(z.positive())),
});

/** The tools for the backends that there are. */
export function modelTools(models: Models, deferrable: boolean): BuiltInTool[] {
  const askLlm = defineTool({
    name: 'ask_llm',
    description: `Ask another language model, local or cloud, chosen for the prompt unless tier is given. With schema, a JSON Schema, text is JSON that matches it.${deferrable ? ' With defer, it waits for a healthy model and gives an id for collect_llm.' : ''}`,
    input: deferrable ? z.extend(ask, { defer: z.optional(z.boolean()) }) : ask,
    async run(input, { caller, requestId, cancellation }) {
      if ('defer' in input && input.defer) return models.deferred.add(input, caller.id);
      return summaryOf(await models.ask(input, caller.id, cancellation.signal, requestId));
    },
  });
  const collect = defineTool({
    name: 'collect_llm',
    description: 'The status of a deferred ask_llm request, and its answer once it is done.',
    input: z.object({ id: z.string() }),
    readOnly: true,
    reportsFailures: true,
    run: ({ id }, { caller }) => models.deferred.collect(id, caller.id),
  });
  const explain = defineTool({
    name: 'explain_route',
    description: 'Which tier ask_llm would choose for a prompt, and why. It generates no answer.',
    input: z.object({ prompt }),
    readOnly: true,
    run: async (input, { caller, requestId, cancellation: { signal } }) =>
      (await models.router()).explain({
        conversation: conversationOf(input),
        spender: { callers: [caller.id] },
        signal,
        requestId,
      }),
  });
  const generateImage = defineTool({
    name: 'generate_image',
    description: 'Make images from a description. Each one costs money. size is WIDTHxHEIGHT.',
    input: z.object({
      prompt,
      count: z._default(z.int().check(z.gte(1), z.lte(4)), 1),
      size: z.optional(z.string().check(z.regex(/^\d+x\d+$/))),
      seed: z.optional(z.int()),
    }),
    async run(input, { caller, requestId, cancellation }) {
      const { images, backend, cost } = await (
        await models.router()
      ).images(input, { spender: { callers: [caller.id] }, signal: cancellation.signal, requestId });
      const blocks = images.map((image) => {
        const mimeType =
          imageTypeOf(image) ?? (/^\s*</.test(image.toString('latin1', 0, 16)) ? 'image/svg+xml' : 'image/jpeg');
        return { type: 'image', mimeType, data: image.toString('base64') };
      });
      return new ToolOutput({ backend, images: images.length, cost_usd: cost }, blocks);
    },
  });
  return [
    ...(models.has('chat') ? [askLlm, explain, ...(deferrable ? [collect] : [])] : []),
    ...(models.has('images') ? [generateImage] : []),
  ];
}
