import type { JSONObject, SharedV3ProviderOptions } from '@ai-sdk/provider';
import { DEFAULT_MAX_TOKENS } from '../../config/backend-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import { withSystem } from '../conversation.js';
import type { Conversation } from '../model-request.js';
import { isStrictSchema } from '../providers/strict-schema.js';
import { refusedSettings, traitsOf } from '../providers/traits.js';
import { estimateTokens, type Profile } from '../routing/profile.js';
import { costOf } from '../spend/prices.js';
import { carryOver } from './carry-over.js';
import { fitOutputLimit } from './context-window.js';
import { toolHistoryAsText, withAcceptableIds } from './tool-history.js';

/** A model that thinks first would spend a limit of this size on that, and give no answer. */
const TOO_FEW_TO_THINK = 1024;

/** The conversation as this backend takes it. `system` goes before its own system prompt. */
export function fitConversation(
  conversation: Conversation,
  profile: Profile,
  backend: BackendConfig,
  system = '',
): Conversation {
  const traits = traitsOf(backend);
  const { responseFormat: format } = conversation;
  const inWords = format?.type === 'json' && !backend.structuredOutput;
  // With no schema, Anthropic's API has no way to ask for JSON, and OpenAI's refuses unless a message has that word.
  const demand =
    inWords || (format?.type === 'json' && !format.schema)
      ? `Answer with JSON alone${format.schema ? `, which matches this schema: ${JSON.stringify(format.schema)}` : '.'}`
      : undefined;
  // A budget can be held only against a bounded answer.
  const limit =
    conversation.maxOutputTokens ??
    (costOf(backend, { input: 0, output: 1 }) === 0 ? undefined : (backend.maxTokens ?? DEFAULT_MAX_TOKENS));
  const input = {
    tokens: profile.tokens + estimateTokens(system),
    mostTokens: profile.mostTokens + Buffer.byteLength(system),
  };
  const limited: Conversation = {
    ...conversation,
    prompt: withSystem(conversation.prompt, system, demand, traits.cacheMarks),
    responseFormat: inWords ? undefined : format,
    providerOptions: optionsFor(conversation, backend),
    maxOutputTokens: limit && fitOutputLimit(backend, input, limit),
  };
  const fitted = carryOver(limited, backend);

  if (traits.toolHistoryNeedsTools && (!fitted.tools?.length || fitted.toolChoice?.type === 'none'))
    fitted.prompt = toolHistoryAsText(fitted.prompt);
  if (traits.toolCallId) fitted.prompt = withAcceptableIds(fitted.prompt, traits.toolCallId);
  const reasons = (fitted.providerOptions?.openai?.reasoningEffort ?? 'none') !== 'none';
  for (const setting of refusedSettings(traits, reasons, fitted.temperature !== undefined)) fitted[setting] = undefined;
  return fitted;
}

function optionsFor(
  { providerOptions, effort: asked, responseFormat: format, maxOutputTokens = Infinity }: Conversation,
  backend: BackendConfig,
): SharedV3ProviderOptions | undefined {
  let options = providerOptions;
  const add = (provider: string, defaults: SharedV3ProviderOptions[string]) =>
    (options = { ...options, [provider]: { ...defaults, ...options?.[provider] } });
  if (format?.type === 'json') add('openai', { strictJsonSchema: isStrictSchema(format.schema) });
  // Bedrock's library adds the options that it does not know to the body.
  if (backend.provider === 'bedrock' && backend.extraBody) add('bedrock', backend.extraBody as JSONObject);
  const effort = asked ?? providerOptions?.openai?.reasoningEffort;
  if (effort === undefined && maxOutputTokens <= TOO_FEW_TO_THINK)
    for (const [provider, least] of Object.entries(traitsOf(backend).leastThinking ?? {})) add(provider, least);
  return options;
}
