import type { LlmSettings } from '../config/llm-schema.js';
import type { BackendConfig } from '../config/read-backends.js';
import type { Backend } from './backends/backend.js';
import { neededOf, windowOf } from './backends/context-window.js';
import { ModelError, type Conversation, type ModelRequest } from './model-request.js';
import { relayOptions, type RelayPlan } from './relay/relay-plan.js';
import { sentTexts } from './relay/sent-texts.js';
import { readOverride, type Override } from './routing/override.js';
import { restrict, type Option, type Permit, type Policy } from './routing/policy.js';
import { profileOf, type Profile } from './routing/profile.js';

/** A request, and where it may go. */
export interface Plan {
  conversation: Conversation;
  profile: Profile;
  override: Override | undefined;
  permit: Permit;
  /** The permitted chat backends that are asked for and can take it. Never empty. */
  options: Option[];
}

/** Throws if the request can go nowhere. It calls no model. */
export function planFor(
  request: ModelRequest,
  backends: readonly Backend[],
  policy: Policy,
  { aliases }: LlmSettings,
  relay?: RelayPlan,
): Plan {
  const { override, conversation } = readOverride(request, backends, aliases);
  const profile = profileOf(conversation);
  const texts =
    relay && policy.readsText ? [...new Set([...profile.texts, ...sentTexts(relay.original)])] : profile.texts;
  const permit = policy.permit(request.spender, texts);
  const isChat = ({ backend }: Option) => backend.config.use === 'chat';
  const isNear = ({ config }: Backend) => config.tier !== 'cloud';

  // Whoever asks for their own hardware may have a reason, so a failure there does not send the text out.
  const wantsNear = override?.backends?.every(isNear) ?? (override !== undefined && override.tier !== 'cloud');
  if (wantsNear && permit.options.some((option) => isChat(option) && isNear(option.backend)))
    restrict(permit, isNear, 'it was asked to stay local');

  const permitted = permit.options.filter(
    (option) => isChat(option) && (override?.backends?.includes(option.backend) ?? true),
  );
  if (permitted.length === 0)
    throw nowhere(override?.backends ? `${override.reason} is not allowed` : 'no backend is allowed', permit);
  const able = relay ? relayOptions(permitted, permit, relay) : permitted;
  const misfits = able.map(({ backend }) => misfitOf(backend.config, profile, conversation));
  const options = able.filter((_, index) => !misfits[index]);
  if (options.length === 0)
    throw new ModelError('invalid', ['No allowed backend can take this request.', ...misfits].join('\n- '));
  // The price table's windows may be out of date, so they choose among backends and never refuse a request.
  const roomy = options.filter(({ backend }) => {
    const window = windowOf(backend.config) ?? Infinity;
    return neededOf(window, profile.tokens, conversation.maxOutputTokens) <= window;
  });
  return { conversation, profile, override, permit, options: roomy.length > 0 ? roomy : options };
}

export function nowhere(what: string, { restrictions }: Permit): ModelError {
  if (restrictions.length > 0) return new ModelError('forbidden', `By policy, ${what}: ${restrictions.join('; ')}.`);
  return new ModelError(
    'unavailable',
    'There is no backend for this. Add one under llm.backends; `trunkline validate` shows any that is disabled.',
  );
}

function misfitOf(backend: BackendConfig, profile: Profile, { maxOutputTokens }: Conversation): string | undefined {
  const lacking = (['images', 'audio', 'tools'] as const).find((feature) => profile[feature] && !backend[feature]);
  if (lacking) return `${backend.name} takes no ${lacking}`;
  const { contextTokens = Infinity } = backend;
  const needed = neededOf(contextTokens, profile.tokens, maxOutputTokens);
  return needed > contextTokens
    ? `${backend.name} holds ${contextTokens} tokens, and this is about ${Math.round(needed)}`
    : undefined;
}
