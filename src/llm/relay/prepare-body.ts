import type { BackendConfig } from '../../config/read-backends.js';
import { recordOf } from '../../protocol/loose-values.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { fitOutputLimit } from '../backends/context-window.js';
import { refusedSettings, traitsOf, type Setting } from '../providers/traits.js';
import { TAG } from '../routing/override.js';
import { estimateTokens, type Profile } from '../routing/profile.js';
import { recordsIn, type Json, type Original } from './original.js';
import { withoutRepeatedKeys } from './repeated-keys.js';
import { WIRES } from './wires.js';

export interface Preparing {
  backend: BackendConfig;
  profile: Profile;
  /** The tier's system prompt. */
  system: string | undefined;
  /** The output limit that was asked for, or that a budget needs. */
  limit: number | undefined;
}

const SETTINGS: Record<Setting, string[]> = {
  temperature: ['temperature'],
  topP: ['top_p'],
  topK: ['top_k'],
  frequencyPenalty: ['frequency_penalty'],
  presencePenalty: ['presence_penalty'],
  stopSequences: ['stop', 'stop_sequences'],
};

/** The client's body with only what must change for this backend. Every other member keeps its text. */
export function prepareBody(original: Original, preparing: Preparing): RawObject {
  const { format, value } = original;
  const { backend, system } = preparing;
  const wire = WIRES[format];
  const changes: Json = { model: backend.model, ...limitChanges(original, preparing) };
  const traits = traitsOf(backend);
  const reasons = (value.reasoning_effort ?? recordOf(value.reasoning).effort ?? 'none') !== 'none';
  for (const setting of refusedSettings(traits, reasons, typeof value.temperature === 'number'))
    for (const name of SETTINGS[setting]) changes[name] = undefined;

  const sent = value[wire.history];
  const untagged = withoutTags(sent);
  const history = wire.cleanHistory(recordsIn(untagged), traits) ?? untagged;
  if (history !== sent) changes[wire.history] = history;
  // Without this, a stream in that format has no counts to pay by.
  if (format === 'chat' && value.stream === true)
    changes.stream_options = { ...recordOf(value.stream_options), include_usage: true };

  const body = withoutRepeatedKeys(original.body, value).with(changes);
  return system ? wire.withSystem(body, system) : body;
}

function limitChanges({ format, value }: Original, { backend, profile, system = '', limit }: Preparing): Json {
  if (limit === undefined) return {};
  const input = {
    tokens: profile.tokens + estimateTokens(system),
    mostTokens: profile.mostTokens + Buffer.byteLength(system),
  };
  // Anthropic ends an answer at the window's end by itself, and refuses a limit below the budget for thinking.
  const fitted = format === 'anthropic' && !backend.contextTokens ? limit : fitOutputLimit(backend, input, limit);
  const { limits } = WIRES[format];
  const required = format === 'chat' ? traitsOf(backend).outputLimit : undefined;
  const given = limits.filter((name) => typeof value[name] === 'number');
  const used: string[] = required ? [required] : given.length > 0 ? given : [limits[0]];
  return Object.fromEntries(limits.map((name) => [name, used.includes(name) ? fitted : undefined]));
}

/** Takes the tags for routing off the user's messages, as `readOverride` does. It gives the same value if there are none. */
function withoutTags(history: unknown): unknown {
  if (typeof history === 'string') return history.replace(TAG, '') || history;
  const messages = recordsIn(history);
  const changed = messages.map((message) => {
    const content = message.role === 'user' ? contentWithoutTag(message.content) : message.content;
    return content === message.content ? message : { ...message, content };
  });
  return changed.some((message, index) => message !== messages[index]) ? changed : history;
}

function contentWithoutTag(content: unknown): unknown {
  if (typeof content === 'string') return withoutTags(content);
  const parts = recordsIn(content);
  const index = parts.findIndex(({ text }) => typeof text === 'string' && text !== '');
  const part = parts[index];
  if (!part || !TAG.test(part.text as string)) return content;
  const text = (part.text as string).replace(TAG, '');
  if (text) return parts.with(index, { ...part, text });
  return parts.length > 1 ? parts.toSpliced(index, 1) : content;
}
