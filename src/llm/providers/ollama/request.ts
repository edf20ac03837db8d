import type { LanguageModelV3FilePart, LanguageModelV3FunctionTool, LanguageModelV3Message } from '@ai-sdk/provider';
import type { BackendConfig } from '../../../config/read-backends.js';
import { isRecord } from '../../../protocol/raw-object.js';
import { BackendError } from '../../backends/failure.js';
import { resultText } from '../../backends/tool-history.js';
import { withSystem } from '../../conversation.js';
import type { Conversation } from '../../model-request.js';
import { traitsOf } from '../traits.js';
import type { ModelDetails } from './api.js';

const CALL_A_TOOL =
  'You must now call a tool. Reply with one JSON object, which has the tool\'s "name" and its "arguments".';

/** The tools that it must call one of. Ollama has no `tool_choice`, so the call is asked for as JSON that its grammar enforces. */
export function requiredTools(conversation: Conversation): LanguageModelV3FunctionTool[] {
  const type = conversation.toolChoice?.type;
  return type === 'required' || type === 'tool' ? offeredTools(conversation) : [];
}

/** The body for `/api/chat`, without its window. Throws for what the model cannot take. */
export function chatBody(conversation: Conversation, backend: BackendConfig, { capabilities }: ModelDetails) {
  const { responseFormat: format, providerOptions } = conversation;
  const tools = offeredTools(conversation);
  const required = requiredTools(conversation);
  const can = (capability: string) => capabilities?.includes(capability) ?? true;
  if (tools.length > 0 && !can('tools')) throw new BackendError('refused', 'its model takes no tools');
  const prompt = required.length > 0 ? withSystem(conversation.prompt, undefined, CALL_A_TOOL) : conversation.prompt;
  const json: unknown = format?.type === 'json' ? (format.schema ?? 'json') : undefined;
  return {
    messages: prompt.flatMap((message) => messagesOf(message, can)),
    tools:
      tools.length > 0
        ? tools.map(({ name, description, inputSchema }) => ({
            type: 'function',
            function: { name, description, parameters: inputSchema as unknown },
          }))
        : undefined,
    format: required.length > 0 ? { anyOf: required.map(callSchema) } : json,
    think: can('thinking') ? thinkOf(providerOptions?.openai?.reasoningEffort, backend) : undefined,
    logprobs: providerOptions?.openai?.logprobs,
    stream: true,
    // Without these, it drops the start of a prompt that does not fit, or that the answer pushes out.
    truncate: false,
    shift: false,
    options: {
      num_predict: conversation.maxOutputTokens,
      temperature: conversation.temperature,
      top_p: conversation.topP,
      top_k: conversation.topK,
      seed: conversation.seed,
      stop: conversation.stopSequences,
      frequency_penalty: conversation.frequencyPenalty,
      presence_penalty: conversation.presencePenalty,
    },
  };
}

function offeredTools({ tools = [], toolChoice }: Conversation): LanguageModelV3FunctionTool[] {
  if (toolChoice?.type === 'none') return [];
  return tools
    .filter((tool) => tool.type === 'function')
    .filter(({ name }) => toolChoice?.type !== 'tool' || name === toolChoice.toolName);
}

function callSchema({ name, inputSchema }: LanguageModelV3FunctionTool): object {
  // A reference is relative to the root of the schema, which this no longer is.
  const input: unknown = JSON.stringify(inputSchema).includes('"$ref"') ? { type: 'object' } : inputSchema;
  return {
    type: 'object',
    properties: { name: { const: name }, arguments: input },
    required: ['name', 'arguments'],
    additionalProperties: false,
  };
}

function thinkOf(effort: unknown, backend: BackendConfig): boolean | string | undefined {
  if (effort === undefined) return undefined;
  if (!traitsOf(backend).thinksByLevel) return effort !== 'none';
  if (effort === 'none' || effort === 'minimal' || effort === 'low') return 'low';
  return effort === 'medium' ? 'medium' : 'high';
}

function messagesOf(message: LanguageModelV3Message, can: (capability: string) => boolean): object[] {
  if (message.role === 'system') return [{ role: 'system', content: message.content }];
  if (message.role === 'tool')
    return message.content
      .filter((part) => part.type === 'tool-result')
      .map(({ toolName, toolCallId, output }) => ({
        role: 'tool',
        content: resultText(output),
        tool_name: toolName,
        tool_call_id: toolCallId,
      }));

  const texts: string[] = [];
  const images: string[] = [];
  const calls: object[] = [];
  let thinking = '';
  for (const part of message.content) {
    if (part.type === 'text') texts.push(part.text);
    else if (part.type === 'reasoning') thinking += part.text;
    else if (part.type === 'tool-call') {
      const input = isRecord(part.input) ? part.input : { unparsed: part.input };
      calls.push({ id: part.toolCallId, function: { index: calls.length, name: part.toolName, arguments: input } });
    } else if (part.type === 'file') {
      const [kind] = part.mediaType.split('/');
      if (kind === 'text') texts.push(Buffer.from(base64Of(part), 'base64').toString());
      // Sound goes in `images` too.
      else if ((kind === 'image' && can('vision')) || (kind === 'audio' && can('audio'))) images.push(base64Of(part));
      else throw new BackendError('refused', `its model takes no ${part.mediaType.slice(0, 100)}`);
    }
  }
  return [
    {
      role: message.role,
      content: texts.join('\n'),
      thinking: thinking || undefined,
      images: images.length > 0 ? images : undefined,
      tool_calls: calls.length > 0 ? calls : undefined,
    },
  ];
}

function base64Of({ data }: LanguageModelV3FilePart): string {
  if (data instanceof URL) throw new BackendError('refused', 'it takes no links to files');
  return typeof data === 'string' ? data : Buffer.from(data).toString('base64');
}
