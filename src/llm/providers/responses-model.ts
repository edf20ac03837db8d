import type { LanguageModelV3, LanguageModelV3CallOptions } from '@ai-sdk/provider';

/** OpenAI refuses a lower output limit on this route. */
const SMALLEST_LIMIT = 16;

/** A model on OpenAI's Responses that stores nothing. `chat` takes a call that needs what only Chat Completions has. */
export function responsesModel(responses: LanguageModelV3, chat?: LanguageModelV3): LanguageModelV3 {
  return {
    specificationVersion: 'v3',
    provider: responses.provider,
    modelId: responses.modelId,
    supportedUrls: responses.supportedUrls,
    doGenerate: (call) => (chat && needsChat(call) ? chat.doGenerate(call) : responses.doGenerate(stateless(call))),
    doStream: (call) => (chat && needsChat(call) ? chat.doStream(call) : responses.doStream(stateless(call))),
  };
}

function needsChat({
  prompt,
  stopSequences,
  seed,
  presencePenalty,
  frequencyPenalty,
  providerOptions,
}: LanguageModelV3CallOptions): boolean {
  const hasAudio = prompt.some(
    ({ role, content }) =>
      role === 'user' && content.some((part) => part.type === 'file' && part.mediaType.startsWith('audio')),
  );
  const settings = [stopSequences?.[0], seed, presencePenalty, frequencyPenalty, providerOptions?.openai?.logprobs];
  return hasAudio || settings.some((setting) => setting !== undefined);
}

function stateless(call: LanguageModelV3CallOptions): LanguageModelV3CallOptions {
  const { providerOptions, maxOutputTokens, tools } = call;
  return {
    ...call,
    maxOutputTokens: maxOutputTokens && Math.max(maxOutputTokens, SMALLEST_LIMIT),
    // Left unsaid, strict mode is on here, and makes every optional argument required.
    tools: tools?.map((tool) => (tool.type === 'function' ? { ...tool, strict: tool.strict ?? false } : tool)),
    providerOptions: { ...providerOptions, openai: { ...providerOptions?.openai, store: false } },
  };
}
