import type { SharedV3ProviderOptions } from '@ai-sdk/provider';
import type { BackendConfig } from '../../config/read-backends.js';

/** What sets one backend's API apart from the others'. */
export interface Traits {
  /** The wire format. `chat` is OpenAI's Chat Completions. */
  format: 'chat' | 'responses' | 'anthropic' | 'gemini' | 'bedrock' | 'ollama' | 'fal';
  /** A second format in which it takes a client's own request. */
  alsoSpeaks?: 'chat';
  /** How it is asked to think, where that is not by a level: by a number of tokens, or not at all. */
  effort?: 'budget' | 'none' | undefined;
  /** It caches a prompt only up to a mark. */
  cacheMarks?: boolean;
  /** The vendor's id in the price table, for an address that the table does not know. */
  pricedAs?: string;
  /** Settings that it refuses. */
  refuses?: readonly Setting[];
  /** Settings that it refuses only if it is asked to reason. */
  refusesWhenReasoning?: readonly Setting[];
  /** It takes `temperature` or `topP`, but not both. */
  oneSamplingSetting?: boolean;
  /** The name of the output limit in the `chat` format, where that is not `max_tokens`. */
  outputLimit?: 'max_completion_tokens';
  /** The tool call ids that it takes. */
  toolCallId?: RegExp;
  /** It refuses earlier tool calls and results, unless it may call tools now too. */
  toolHistoryNeedsTools?: boolean;
  /** What it wants back with each tool call in the `chat` format, even one that another model made. */
  toolCallNeeds?: 'reasoning' | 'signature';
  /** It thinks unless it is told not to, and these options make it think least. */
  leastThinking?: SharedV3ProviderOptions | undefined;
  /** Its thinking cannot be turned off, only set to a level. */
  thinksByLevel?: boolean;
  /** Finds an error that is about the key or its account, though its status says otherwise. Failover does not depend on it. */
  aboutTheKey?: RegExp;
  /** Finds a 429 that is about the size of one request. */
  aboutTheRequest?: RegExp;
}

export type Setting = 'temperature' | 'topP' | 'topK' | 'frequencyPenalty' | 'presencePenalty' | 'stopSequences';

type Provider = BackendConfig['provider'];

const SAMPLING = ['temperature', 'topP', 'topK', 'frequencyPenalty', 'presencePenalty'] as const;
const effort = (reasoningEffort: string) => ({ openai: { reasoningEffort } });
const thinking = (thinkingConfig: { thinkingBudget: number } | { thinkingLevel: string }) => ({
  google: { thinkingConfig },
  vertex: { thinkingConfig },
});

const OPENAI: Traits = {
  format: 'chat',
  aboutTheKey: /"code":\s*"insufficient_quota"/,
  aboutTheRequest: /"message":\s*"Request too large/,
};

const PROVIDERS: Record<Provider, Traits> = {
  openai: { ...OPENAI, pricedAs: 'openai' },
  azure: { ...OPENAI, pricedAs: 'azure', toolCallId: /^.{1,40}$/ },
  'vertex-endpoint': { format: 'chat' },
  ollama: { format: 'ollama', leastThinking: effort('none') },
  anthropic: {
    format: 'anthropic',
    pricedAs: 'anthropic',
    cacheMarks: true,
    toolCallId: /^[\w-]+$/,
    aboutTheKey: /"message":\s*"(?:Your credit balance is too low|You have reached your specified)/,
  },
  bedrock: { format: 'bedrock', pricedAs: 'aws', toolCallId: /^[\w-]{1,64}$/, toolHistoryNeedsTools: true },
  gemini: {
    format: 'gemini',
    pricedAs: 'google',
    aboutTheKey: /"reason":\s*"API_KEY_INVALID"|"status":\s*"FAILED_PRECONDITION"/,
  },
  vertex: { format: 'gemini', pricedAs: 'google' },
  fal: { format: 'fal' },
};

const CHAT: Provider[] = ['openai', 'azure', 'vertex-endpoint'];
const GOOGLE: Provider[] = ['gemini', 'vertex'];
const CLAUDE: Provider[] = ['anthropic', 'bedrock', 'vertex'];

/** Every row that matches applies, and a later one wins. */
const MODELS: { on: Provider[]; model: RegExp; traits: Partial<Traits> }[] = [
  { on: ['vertex'], model: /^claude/, traits: { format: 'anthropic', toolCallId: /^[\w-]+$/ } },
  { on: CLAUDE, model: /claude/, traits: { oneSamplingSetting: true, cacheMarks: true } },
  { on: ['bedrock'], model: /^(?!.*claude)/, traits: { effort: 'none' } },
  { on: CLAUDE, model: /claude-(?:3-7|[a-z]+-4(?!-[6-9](?!\d)))/, traits: { effort: 'budget' } },
  { on: CLAUDE, model: /claude-(?:3-(?!7)|v2|instant)/, traits: { effort: 'none' } },
  { on: ['bedrock'], model: /claude-(?:3-(?:haiku|sonnet|opus|5-sonnet)|v2|instant)/, traits: { cacheMarks: false } },
  // OpenRouter's name for Claude.
  { on: CHAT, model: /^anthropic\/claude/, traits: { cacheMarks: true } },
  {
    on: CHAT,
    model: /^(?:gpt-[34]|chatgpt|gpt-.*-chat|grok|llama|(?:mistral|ministral|codestral|devstral)-)/,
    traits: { effort: 'none' },
  },
  { on: GOOGLE, model: /^gemini-2\.5/, traits: { effort: 'budget' } },
  { on: GOOGLE, model: /^(?:gemma|gemini-(?:1|2\.0))/, traits: { effort: 'none' } },
  { on: CLAUDE, model: /claude-[a-z]+-(?:4-[7-9]|[5-9])(?!\d)/, traits: { refuses: SAMPLING } },

  { on: CHAT, model: /^(?:gpt-\d|o\d)/, traits: { toolCallId: /^.{1,40}$/ } },
  {
    on: CHAT,
    model: /^(?:o\d|gpt-[5-9])(?!-chat)/,
    traits: { outputLimit: 'max_completion_tokens', refuses: [...SAMPLING, 'stopSequences'] },
  },
  { on: CHAT, model: /^(?:o[34]|gpt-[6-9])(?!.*-(?:pro|chat))/, traits: { leastThinking: effort('low') } },
  { on: CHAT, model: /^gpt-5(?:-mini|-nano)?(?:-[\d-]+)?$/, traits: { leastThinking: effort('minimal') } },
  { on: CHAT, model: /^gpt-5\.[5-9](?!.*-(?:pro|chat|codex))/, traits: { leastThinking: effort('none') } },
  {
    on: CHAT,
    model: /^gpt-5\.[1-4](?!\d|.*-(?:pro|chat|codex))/,
    traits: { refuses: ['stopSequences'], refusesWhenReasoning: SAMPLING },
  },

  { on: CHAT, model: /^(?:deepseek-(?:reasoner|v[4-9])|kimi-k\d)/, traits: { toolCallNeeds: 'reasoning' } },
  { on: CHAT, model: /^(?:models\/)?gemini-[3-9]/, traits: { toolCallNeeds: 'signature' } },
  { on: CHAT, model: /^(?:mistral|ministral|magistral|codestral|devstral)-/, traits: { toolCallId: /^[a-z\d]{9}$/i } },

  {
    on: GOOGLE,
    model: /^gemini-2\.5-flash(?!.*(?:image|tts))/,
    traits: { leastThinking: thinking({ thinkingBudget: 0 }) },
  },
  { on: GOOGLE, model: /^gemini-2\.5-pro(?!.*tts)/, traits: { leastThinking: thinking({ thinkingBudget: 128 }) } },
  {
    on: GOOGLE,
    model: /^gemini-[3-9](?!.*(?:image|tts))/,
    traits: { leastThinking: thinking({ thinkingLevel: 'low' }) },
  },

  { on: ['ollama'], model: /gpt-oss/, traits: { thinksByLevel: true } },
];

/** How vLLM, SGLang and llama.cpp turn thinking off. A hosted service may refuse the field, so it is for one's own hardware. */
const TEMPLATE_SWITCH: Partial<Traits> = {
  leastThinking: { openai: { chat_template_kwargs: { enable_thinking: false } } },
};

const known = new WeakMap<BackendConfig, Traits>();

export function traitsOf(backend: BackendConfig): Traits {
  let traits = known.get(backend);
  if (traits) return traits;
  const { provider, model, tier } = backend;
  traits = { ...PROVIDERS[provider] };
  if (provider === 'openai' && tier !== 'cloud' && /qwen-?3|glm-?[4-9]/i.test(model))
    Object.assign(traits, TEMPLATE_SWITCH);
  for (const row of MODELS) if (row.on.includes(provider) && row.model.test(model)) Object.assign(traits, row.traits);
  if (backend.api === 'responses') traits.format = 'responses';
  else if (!backend.api && isOpenAiItself(backend)) Object.assign(traits, { format: 'responses', alsoSpeaks: 'chat' });
  known.set(backend, traits);
  return traits;
}

/** The settings to leave out of a request that asks for reasoning or not, and has a temperature or not. */
export function refusedSettings(traits: Traits, reasons: boolean, hasTemperature: boolean): Setting[] {
  const refused = [...(traits.refuses ?? [])];
  if (reasons) refused.push(...(traits.refusesWhenReasoning ?? []));
  if (hasTemperature && traits.oneSamplingSetting) refused.push('topP');
  return refused;
}

function isOpenAiItself({ provider, baseUrl, regions }: BackendConfig): boolean {
  return provider === 'openai' && !baseUrl && regions.every((region) => !region.baseUrl);
}
