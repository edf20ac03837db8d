import { TIERS, type Tier } from '../../config/backend-schema.js';
import type { LlmSettings } from '../../config/llm-schema.js';
import type { Logger } from '../../log/logger.js';
import { stackIfBug } from '../../log/unexpected.js';
import { messageOf } from '../../text/message-of.js';
import type { TrainedRouter } from '../learning/trained-router.js';
import type { Conversation, Decision, Generation, ModelRequest } from '../model-request.js';
import { Examples, type Embedder } from './examples.js';
import { classify, judgeByPerplexity } from './judges.js';
import type { Override } from './override.js';
import type { Option } from './policy.js';
import type { Profile } from './profile.js';
import { compileRules } from './rules.js';

export interface Case {
  profile: Profile;
  override: Override | undefined;
  preferences: ModelRequest['preferences'];
  /** The chat backends that policy allows and that can take the request. Never empty. */
  options: readonly Option[];
  /** The tiers that policy allows, whether or not they can take it. */
  allowedTiers: ReadonlySet<Tier>;
  signal: AbortSignal;
  /** Both are bound by the request's permit. `ask` rejects for a backend outside it. */
  embedder: Embedder | undefined;
  ask: (
    purpose: 'classifier' | 'perplexity',
    backend: string,
    timeout: number,
    conversation: Conversation,
  ) => Promise<Generation>;
}

/** A server's priority that is at least this, and above its others, decides. */
const STRONG_PRIORITY = 0.7;
/** Work is simple if it is this short, and has no tools or files. */
const SIMPLE_TOKENS = 1000;
/** Some work always stays, to show when the cloud has recovered. */
const LARGEST_SHIFT = 0.9;

/** A tier, those above it, and then those below. */
export function tiersFrom(tier: Tier): Tier[] {
  const index = TIERS.indexOf(tier);
  return [...TIERS.slice(index), ...TIERS.slice(0, index).reverse()];
}

/** The backends that a server's model hints name, by the first hint that names any. */
export function hinted({ options, preferences }: Pick<Case, 'options' | 'preferences'>): Option[] {
  const matching = (hint: string) =>
    options.filter(({ backend: { config } }) =>
      [config.model, config.name].some((name) => name.toLowerCase().includes(hint.toLowerCase())),
    );
  return (
    preferences?.hints
      .filter(Boolean)
      .map(matching)
      .find((found) => found.length > 0) ?? []
  );
}

/** Chooses a tier. The layers go in their order, and the first decision wins. */
export class Decider {
  readonly #rules: ReturnType<typeof compileRules>;
  readonly #examples: Examples;
  /** Gathers fractions of a request, so that exactly the wanted share is shifted. */
  #shifted = 0;

  constructor(
    private readonly settings: LlmSettings,
    private readonly trained: () => Promise<TrainedRouter | undefined>,
    private readonly log: Logger,
  ) {
    this.#rules = compileRules(settings);
    this.#examples = new Examples(settings);
  }

  /** The decision's tier is always one that has an option. */
  async decide(request: Case): Promise<Decision> {
    const available = new Set(request.options.map(({ backend }) => backend.config.tier));
    const fallback: Decision = {
      tier: this.settings.defaultTier,
      layer: 'default_route',
      score: 0,
      reason: 'no layer decided',
    };
    // With one tier left, a layer that calls a model would cost something and change nothing.
    const decision =
      this.#byName(request) ??
      this.#byHeuristics(request) ??
      (await this.#byJudgement(request, available.size > 1)) ??
      fallback;

    const tier = tiersFrom(decision.tier).find((each) => available.has(each)) as Tier;
    if (tier === decision.tier) return this.#unlessSlow(decision, request);
    const unfit = request.allowedTiers.has(decision.tier);
    const reason = `${decision.reason}; ${decision.tier} ${unfit ? 'cannot take this request' : 'has no backend that may be used'}`;
    return this.#unlessSlow(
      { ...decision, tier, reason, layer: unfit && decision === fallback ? 'heuristic' : decision.layer },
      request,
    );
  }

  /** The tier that the user's own rules name, if one holds. */
  tierByOwnRules(profile: Profile): Tier | undefined {
    return this.settings.rules && this.#rules(profile)?.tier;
  }

  #byName(request: Case): Decision | undefined {
    const { override, options } = request;
    const [named] = override ? options : hinted(request);
    const tier = override?.tier ?? named?.backend.config.tier;
    return tier && { tier, layer: 'override', score: 1, reason: override?.reason ?? "the server's model hint" };
  }

  #byHeuristics({ profile, preferences }: Case): Decision | undefined {
    const ruled = this.#rules(profile);
    if (ruled || !preferences) return ruled;
    const { cost, speed, intelligence } = preferences;
    if (intelligence >= STRONG_PRIORITY && intelligence > Math.max(cost, speed))
      return { tier: 'cloud', layer: 'heuristic', score: intelligence, reason: 'the server puts intelligence first' };
    return cost >= STRONG_PRIORITY && cost > intelligence
      ? { tier: 'local', layer: 'heuristic', score: cost, reason: 'the server puts cost first' }
      : undefined;
  }

  async #byJudgement(
    { profile: { question }, embedder, ask, signal }: Case,
    worthCalls: boolean,
  ): Promise<Decision | undefined> {
    const { classifier, perplexity } = this.settings;
    const orSkip = <T>(layer: string, judging: Promise<T>) =>
      judging.catch((error: unknown) => {
        signal.throwIfAborted();
        this.log.warn(`The ${layer} layer was skipped: ${messageOf(error)}`, stackIfBug(error));
        return null;
      });

    if (!this.#examples.isEmpty) {
      const embedded =
        embedder && worthCalls ? await orSkip('embeddings', this.#examples.byEmbeddings(question, embedder)) : null;
      const near = embedded === null ? this.#examples.byWords(question) : embedded;
      if (near) return near;
    }
    const learned = (await orSkip('trained', this.trained()))?.decide(question);
    if (learned || !worthCalls) return learned;
    const classified =
      classifier &&
      (await orSkip(
        'classifier',
        classify(question, (asked) => ask('classifier', classifier.backend, classifier.timeout, asked)),
      ));
    if (classified || !perplexity) return classified ?? undefined;
    return (
      (await orSkip(
        'perplexity',
        judgeByPerplexity(question, perplexity, (asked) =>
          ask('perplexity', perplexity.backend, perplexity.timeout, asked),
        ),
      )) ?? undefined
    );
  }

  /** Shifts a share of simple work off a slow cloud: none at `slowCloud`, and most at twice that. */
  #unlessSlow(decision: Decision, { profile, options }: Case): Decision {
    const simple = profile.tokens <= SIMPLE_TOKENS && !profile.tools && !profile.images && !profile.audio;
    if (decision.tier !== 'cloud' || decision.layer !== 'default_route' || !simple) return decision;
    const nearby = options.find(
      ({ backend }) => backend.config.tier !== 'cloud' && backend.status().state !== 'down',
    )?.backend;
    const latency = Math.min(
      ...options.flatMap(({ backend }) => (backend.config.tier === 'cloud' ? (backend.latency ?? 0) : [])),
    );
    const share = Math.min(LARGEST_SHIFT, latency / this.settings.slowCloud - 1);
    if (!nearby || share <= 0 || (this.#shifted += share) < 1) return decision;
    this.#shifted--;
    return {
      tier: nearby.config.tier,
      layer: 'heuristic',
      score: share,
      reason: `the cloud takes ${Math.round(latency)} ms, so some simple work is kept here`,
    };
  }
}
