import { TIERS, type Tier } from '../../config/backend-schema.js';
import { globMatcher } from '../../gateway/globs.js';
import type { Backend } from '../backends/backend.js';
import { ModelError, type Conversation, type ModelRequest } from '../model-request.js';

/** What the caller asked for by name. */
export type Override = { reason: string } & (
  | { tier: Tier; backends?: undefined }
  | { tier?: undefined; backends: Backend[] }
);

export const TAG = /^\s*\[(local|heavy|cloud)\]\s*/i;

/** The override, if there is one, and the conversation without its tags. An argument wins over a model, and that over a tag. */
export function readOverride(
  request: ModelRequest,
  backends: readonly Backend[],
  aliases: Record<string, string>,
): { override: Override | undefined; conversation: Conversation } {
  let tag: string | undefined;
  const prompt = request.conversation.prompt.map((message) => {
    if (message.role !== 'user') return message;
    const index = message.content.findIndex(({ type }) => type === 'text');
    const part = message.content[index];
    const found = part?.type === 'text' ? TAG.exec(part.text) : null;
    // A client sends the whole conversation each time, so what was once marked local stays so until another tag comes.
    tag = found?.[1]?.toLowerCase() ?? (tag === 'cloud' ? undefined : tag);
    if (!found) return message;
    // Providers refuse an empty text and an empty message, so a tag that is all there is stays.
    const text = found.input.slice(found[0].length);
    const content = text
      ? message.content.with(index, { ...part, type: 'text', text })
      : message.content.toSpliced(index, 1);
    return content.length > 0 ? { ...message, content } : message;
  });

  const argument = request.tier && { tier: request.tier, reason: 'the tier argument' };
  const override =
    argument ??
    byModel(request.model, backends, aliases) ??
    (tag ? { tier: tag as Tier, reason: `the tag [${tag}]` } : undefined);
  return { override, conversation: { ...request.conversation, prompt } };
}

export function unalias(model: string, aliases: Record<string, string>): string {
  return Object.entries(aliases).find(([glob]) => globMatcher([glob])(model))?.[1] ?? model;
}

function byModel(
  given: string | undefined,
  backends: readonly Backend[],
  aliases: Record<string, string>,
): Override | undefined {
  if (given === undefined) return undefined;
  const model = unalias(given, aliases);
  if (model === 'auto') return undefined;
  const reason = `the model "${model}"`;
  const tier = TIERS.find((each) => each === model);
  if (tier) return { tier, reason };
  const chat = backends.filter(({ config }) => config.use === 'chat');
  const named = [
    chat.filter(({ config }) => config.name === model),
    chat.filter(({ config }) => config.model === model),
  ].find((found) => found.length > 0);
  if (named) return { backends: named, reason };
  throw unknownModel(model);
}

export function unknownModel(model: string): ModelError {
  return new ModelError(
    'unknown_model',
    `There is no model "${model.slice(0, 100)}". Use "auto", a tier, or one of those at /v1/models, or give the name a place in llm.aliases.`,
  );
}
