import { createHash } from 'node:crypto';
import type { LanguageModelV3Message } from '@ai-sdk/provider';
import QuickLRU from 'quick-lru';
import type { Answer, Decision, ModelRequest } from './model-request.js';
import type { Plan } from './plan.js';
import type { Option } from './routing/policy.js';

/** Where a conversation is, and the layer that sent it there. */
export interface Home {
  option: Option;
  decision: Decision;
  /** Whether the request brings the results of the model's own tool calls. */
  isInToolLoop: boolean;
}

const MOST_KEYS = 10_000;
/** The longest that a vendor keeps a prompt in its cache. */
const KEPT_FOR = 24 * 3_600_000;
/** A message is known by this much of each end. */
const ENDS = 1000;
const ANSWER_OPENING = 200;

/**
 * Remembers which backend has each conversation, so that its cache and its signatures stay good. Clients send no id
 * for one, so it is known by its first message and its last answer, or by the first alone if a client changed that answer.
 */
export class Affinity {
  readonly #homes = new QuickLRU<string, Pick<Answer, 'backend' | 'layer' | 'score'>>({
    maxSize: MOST_KEYS,
    maxAge: KEPT_FOR,
  });

  /** Nothing for a new conversation, or if its backend is no longer allowed, able or healthy. */
  find(request: ModelRequest, plan: Plan): Home | undefined {
    const last = plan.conversation.prompt.findLast((message) => message.role === 'assistant');
    if (!last || plan.options.length === 1) return undefined;
    const opening = openingOf(request, plan);
    const callId = last.content.find((part) => part.type === 'tool-call')?.toolCallId;
    const home = this.#homes.get(keyOf(opening, callId, textOf(last))) ?? this.#homes.get(opening);
    const option = plan.options.find(({ backend }) => backend.config.name === home?.backend);
    if (!home || !option || option.backend.status().state === 'down') return undefined;
    const { tier } = option.backend.config;
    if (tier !== (plan.override?.tier ?? tier)) return undefined;
    const reason = `the conversation is on ${home.backend}`;
    return {
      option,
      decision: { tier, layer: home.layer, score: home.score, reason },
      isInToolLoop: callId !== undefined,
    };
  }

  remember(request: ModelRequest, plan: Plan, { backend, layer, score, toolCalls, text }: Answer): void {
    if (plan.options.length === 1 && plan.permit.restrictions.length === 0) return;
    const opening = openingOf(request, plan);
    for (const key of [opening, keyOf(opening, toolCalls[0]?.id, text)])
      this.#homes.set(key, { backend, layer, score });
  }
}

function openingOf({ spender, model }: ModelRequest, { conversation, override }: Plan): string {
  const text = textOf(conversation.prompt.find(({ role }) => role === 'user'));
  return digest([spender, model, override?.tier, text.length, text.slice(0, ENDS), text.slice(-ENDS)]);
}

function keyOf(opening: string, callId: string | undefined, text: string): string {
  return digest([opening, callId ?? text.trim().slice(0, ANSWER_OPENING)]);
}

function textOf(message: LanguageModelV3Message | undefined): string {
  if (message?.role !== 'user' && message?.role !== 'assistant') return '';
  return message.content.map((part) => (part.type === 'text' ? part.text : '')).join('');
}

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64');
}
