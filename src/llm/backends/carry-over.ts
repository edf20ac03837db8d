import type { JSONObject, LanguageModelV3Message, SharedV3ProviderOptions } from '@ai-sdk/provider';
import type { BackendConfig } from '../../config/read-backends.js';
import type { Conversation, Effort } from '../model-request.js';
import { traitsOf, type Traits } from '../providers/traits.js';

type Level = 'low' | 'medium' | 'high';

const BUDGETS: Record<Level, number> = { low: 2048, medium: 8192, high: 24_576 };
/** Anthropic's least. */
const SMALLEST_BUDGET = 1024;

/** Puts a client's effort, cache marks and wish for one call at a time where this backend's library reads them. */
export function carryOver(conversation: Conversation, backend: BackendConfig): Conversation {
  const traits = traitsOf(backend);
  const carried = withCacheMarks(conversation, traits);
  const add = (options: SharedV3ProviderOptions = {}) => {
    for (const [provider, values] of Object.entries(options)) {
      const before = carried.providerOptions;
      carried.providerOptions = { ...before, [provider]: { ...before?.[provider], ...values } };
    }
  };
  const { effort, cacheKey, parallelToolCalls, tools } = conversation;
  if (effort === 'none' || effort === 'minimal') add(traits.leastThinking);
  else if (effort) add(effortOptions(carried, effort, traits));
  if (cacheKey && traits.format === 'responses') add({ openai: { promptCacheKey: cacheKey } });
  if (parallelToolCalls === false && tools?.length) {
    if (traits.format === 'anthropic') add({ anthropic: { disableParallelToolUse: true } });
    if (traits.format === 'responses') add({ openai: { parallelToolCalls: false } });
  }
  return carried;
}

/** With a budget for thinking it lowers the conversation's output limit, to which the libraries add that budget. */
function effortOptions(conversation: Conversation, effort: Effort, traits: Traits): SharedV3ProviderOptions {
  // Every API that has levels takes these three.
  const level: Level = effort === 'low' || effort === 'medium' ? effort : 'high';
  const { thinkingBudget = BUDGETS[level], maxOutputTokens: limit = Infinity, toolChoice } = conversation;
  if (traits.effort === 'none') return {};
  if (traits.format === 'gemini') {
    const amount =
      traits.effort === 'budget'
        ? { thinkingBudget: Math.min(thinkingBudget, BUDGETS.high) }
        : { thinkingLevel: level === 'low' ? 'low' : 'high' };
    const options = { thinkingConfig: { ...amount, includeThoughts: true } };
    return { google: options, vertex: options };
  }
  if (traits.format !== 'anthropic' && traits.format !== 'bedrock')
    return { openai: { reasoningEffort: level, ...(traits.format === 'responses' && { reasoningSummary: 'auto' }) } };

  // Claude cannot think when it must call a tool, or go on from a call that has no signed thinking.
  if (toolChoice?.type === 'required' || toolChoice?.type === 'tool') return {};
  if (traits.effort !== 'budget')
    return {
      anthropic: { thinking: { type: 'adaptive' }, effort: level },
      bedrock: { reasoningConfig: { type: 'adaptive', maxReasoningEffort: level } },
    };
  const budgetTokens = Math.min(thinkingBudget, Math.floor(limit * 0.8));
  if (budgetTokens < SMALLEST_BUDGET || isInUnsignedLoop(conversation)) return {};
  conversation.maxOutputTokens &&= limit - budgetTokens;
  const thinking = { type: 'enabled', budgetTokens };
  return { anthropic: { thinking }, bedrock: { reasoningConfig: thinking } };
}

function isInUnsignedLoop({ prompt }: Conversation): boolean {
  const turn = prompt.slice(prompt.findLastIndex(({ role }) => role === 'user') + 1);
  const first = turn.find((message) => message.role === 'assistant');
  return (
    first !== undefined && !first.content.some((part) => part.type === 'reasoning' && part.providerOptions?.anthropic)
  );
}

/** Marks are read in Anthropic's form. A client that leaves them to the vendor gets one at the end of its prompt. */
function withCacheMarks(conversation: Conversation, { cacheMarks }: Traits): Conversation {
  if (!cacheMarks) return { ...conversation };
  const marks: JSONObject[] = [];
  const restated = <T extends { providerOptions?: SharedV3ProviderOptions }>(holder: T, usual?: JSONObject): T => {
    const mark = (holder.providerOptions?.anthropic?.cacheControl as JSONObject | undefined) ?? usual;
    if (!mark) return holder;
    marks.push(mark);
    const options = {
      anthropic: { cacheControl: mark },
      bedrock: { cachePoint: { ...mark, type: 'default' } },
      openaiCompatible: { cache_control: mark },
    };
    return { ...holder, providerOptions: { ...holder.providerOptions, ...options } };
  };
  const tools = conversation.tools?.map((tool) => (tool.type === 'function' ? restated(tool) : tool));
  const prompt = conversation.prompt.map((message) =>
    message.role === 'system'
      ? restated(message)
      : ({ ...message, content: message.content.map((part) => restated(part)) } as LanguageModelV3Message),
  );
  const last = prompt.at(-1);
  if (last && marks.length === 0 && conversation.cacheKey !== undefined)
    prompt[prompt.length - 1] = restated(last, { type: 'ephemeral' });
  return { ...conversation, tools, prompt };
}
