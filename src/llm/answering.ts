import { TIERS } from '../config/backend-schema.js';
import type { LlmSettings } from '../config/llm-schema.js';
import type { BackendConfig } from '../config/read-backends.js';
import type { answerChecker } from './answer-check.js';
import { withSystem } from './conversation.js';
import type { Dispatcher, ModelRequestContext } from './dispatcher.js';
import { chatJob, type Chat } from './jobs.js';
import { ModelError, type Generation } from './model-request.js';
import type { Plan } from './plan.js';
import { relayJob, type Relaying } from './relay/relay-job.js';
import type { Option } from './routing/policy.js';
import { profileOf } from './routing/profile.js';

export interface Answering {
  plan: Plan;
  /** In the order to try them. */
  options: readonly Option[];
  context: ModelRequestContext & { escalations: number };
  settings: LlmSettings;
  dispatcher: Dispatcher;
  check: ReturnType<typeof answerChecker>;
  sinkFor: Chat['sinkFor'];
  thoughts: Chat['thoughts'];
  /** For a client that spoke one of the vendors' formats. */
  relaying: Relaying | undefined;
  /** Whether the caller has seen part of an answer, which can then not be taken back. */
  hasBegun: () => boolean;
}

export interface Answered {
  generation: Generation;
  backend: BackendConfig;
  flawed: boolean;
}

/** Gets an answer. A flawed one is asked for once more, more strictly, and then from the tiers above. */
export async function getAnswer({
  plan,
  options,
  context,
  settings,
  dispatcher,
  check,
  sinkFor,
  thoughts,
  relaying,
  hasBegun,
}: Answering): Promise<Answered> {
  const systemFor = ({ tier }: BackendConfig) => settings.tiers[tier].system;
  let chat: Chat = { conversation: plan.conversation, profile: plan.profile, systemFor, sinkFor, thoughts };
  let fallback: Answered | undefined;
  let retried = false;

  for (let left = options; ;) {
    const translated = chatJob('answer', left, chat);
    // A stricter second try is our own request, unless only the client's can say it all.
    const isOwn = retried && !relaying?.original.gaps.some(({ essential }) => essential);
    const job = relaying && !isOwn ? relayJob(translated, chat, relaying) : translated;
    const outcome = await dispatcher.run(job, context).catch((error: unknown) => {
      if (fallback && error instanceof ModelError && !hasBegun()) return undefined;
      throw error;
    });
    if (!outcome) return fallback as Answered;
    const {
      value: generation,
      backend: { config },
    } = outcome;
    const { text } = generation;
    const flaw = hasBegun() ? undefined : check(generation, config.tier !== 'cloud');
    // JSON that was taken out of its wrapping is no longer the reply that came.
    if (relaying?.original.wantsJson && generation.text.trim() !== text.trim()) generation.reply = undefined;
    if (!flaw) return { generation, backend: config, flawed: false };
    context.attempts.push(`${config.name}: ${flaw.what}`);
    if (!flaw.fatal) fallback = { generation, backend: config, flawed: true };

    const above = settings.escalate
      ? options.filter(({ backend }) => TIERS.indexOf(backend.config.tier) > TIERS.indexOf(config.tier))
      : [];
    if (retried) {
      if (above.length === 0)
        return (
          fallback ??
          Promise.reject(
            new ModelError('bad_answer', ['No backend gave a valid answer.', ...context.attempts].join('\n- ')),
          )
        );
      context.escalations++;
    }
    const conversation = retried
      ? plan.conversation
      : { ...plan.conversation, prompt: withSystem(plan.conversation.prompt, undefined, flaw.demand), temperature: 0 };
    chat = { ...chat, conversation, profile: profileOf(conversation) };
    left = retried ? above : [...options.filter(({ backend }) => backend.config === config), ...above];
    retried = !retried;
  }
}
