import type { LlmSettings } from '../config/llm-schema.js';
import type { BackendConfig } from '../config/read-backends.js';
import type { Logger } from '../log/logger.js';
import type { Bus } from '../store/bus/bus.js';
import type { Documents } from '../store/documents.js';
import type { Tables } from '../store/tables.js';
import { Affinity, type Home } from './affinity.js';
import { AnswerCache } from './answer-cache.js';
import { answerChecker, evasionFinder } from './answer-check.js';
import { getAnswer } from './answering.js';
import { orderBackends } from './backends/order-backends.js';
import { Dispatcher, newRequestContext, type ModelRequestContext } from './dispatcher.js';
import type { Fleet } from './fleet.js';
import { chatJob, embeddingJob, imageJob, type ImageRequest } from './jobs.js';
import type { TrainedRouter } from './learning/trained-router.js';
import type {
  Answer,
  Conversation,
  Decision,
  ModelRequest,
  PieceSink,
  RequestOrigin,
  Spender,
  Tokens,
} from './model-request.js';
import { piecesOf } from './pieces.js';
import { nowhere, planFor, type Plan } from './plan.js';
import { embeddingsJob, type Embeddings, type EmbeddingsRequest } from './relay/embeddings-job.js';
import { embeddingOptions } from './relay/embeddings-plan.js';
import { prepareRelay, type RelayParts } from './relay/prepare-relay.js';
import { StoredObjects } from './relay/stored-objects.js';
import { Decider, hinted, tiersFrom, type Case } from './routing/decider.js';
import type { Embedder } from './routing/examples.js';
import { Policy, type Option, type Permit } from './routing/policy.js';
import { profileOf } from './routing/profile.js';
import { Budgets } from './spend/budgets.js';
import { costOf } from './spend/prices.js';
import type { Ledger } from './spend/spend-ledger.js';
import { ThoughtMemory } from './thought-memory.js';

export interface RouterParts {
  fleet: Fleet;
  bus: Bus;
  ledger: () => Ledger;
  documents: () => Documents;
  trained: () => Promise<TrainedRouter | undefined>;
  recordModelCall: (call: Tables['model_calls']) => void;
  recordModelRequest: (request: Tables['model_requests']) => void;
  redact: (text: string) => string;
  log: Logger;
}

const NOBODY: Spender = { callers: [] };
const PROBE: Conversation = { prompt: [{ role: 'user', content: [{ type: 'text', text: 'Hi' }] }], maxOutputTokens: 1 };

/** Takes a request through policy, the cache, the choice of a tier, and the backends. It is made anew for each configuration. */
export class Router {
  readonly #policy: Policy;
  readonly #decider: Decider;
  readonly #budgets: Budgets;
  readonly #dispatcher: Dispatcher;
  readonly #cache: AnswerCache;
  readonly #findEvasion: ReturnType<typeof evasionFinder>;
  readonly #backends: Fleet['backends'];
  readonly #thoughts = new ThoughtMemory();
  readonly #affinity = new Affinity();
  readonly #relay: RelayParts;
  #probing = false;

  constructor(
    private readonly settings: LlmSettings,
    private readonly parts: RouterParts,
  ) {
    this.#backends = parts.fleet.backends;
    this.#policy = new Policy(settings, this.#backends);
    this.#decider = new Decider(settings, parts.trained, parts.log);
    this.#budgets = new Budgets({ ...parts, rates: parts.bus, settings: settings.budgets });
    this.#dispatcher = new Dispatcher({
      budgets: this.#budgets,
      log: parts.log,
      recordModelCall: parts.recordModelCall,
      redact: parts.redact,
    });
    this.#cache = new AnswerCache(settings.cache, parts.bus);
    this.#findEvasion = evasionFinder(settings.evasive);
    const objects = new StoredObjects(parts.documents, parts.log);
    this.#relay = { objects, budgets: this.#budgets, redact: parts.redact };
  }

  /** The chat backends that a spender may use. */
  backendsFor(spender: Spender): BackendConfig[] {
    return this.#policy
      .permit(spender, [])
      .options.map(({ backend }) => backend.config)
      .filter(({ use }) => use === 'chat');
  }

  /** Where a request would go. It generates no answer, though a classifier or a trial may be called. */
  async explain(request: ModelRequest): Promise<Decision & { backends: string[] }> {
    const plan = planFor(request, this.#backends, this.#policy, this.settings);
    const decision = await this.#decide(request, plan, newRequestContext(request));
    return { ...decision, backends: this.#inOrder(request, plan, decision).map(({ backend }) => backend.config.name) };
  }

  /** With `sink`, the answer is also handed over piece by piece, all from one backend. */
  async answer(request: ModelRequest, sink?: PieceSink): Promise<Answer> {
    const started = performance.now();
    const relaying = await prepareRelay(request, this.#relay);
    const plan = planFor(request, this.#backends, this.#policy, this.settings, relaying);
    const check = answerChecker(plan.conversation, this.#findEvasion);
    const context = Object.assign(newRequestContext(request), { escalations: 0 });
    this.#keepProbing();

    const allows = (name: string) => plan.options.some(({ backend }) => backend.config.name === name);
    const kept = await this.#cache.lookUp(request, {
      scope: plan.override?.tier,
      embedder: this.#embedder(plan.permit, context),
      allows,
    });
    if (typeof kept !== 'function') {
      const answer = { ...kept, cached: true, cost: context.cost, attempts: [] };
      this.#record(context, started, answer, answer);
      return replay(answer, sink);
    }

    const home = this.#homeOf(request, plan);
    const decision = home?.decision ?? (await this.#decide(request, plan, context));
    this.parts.log.info(
      `Routed to ${decision.tier} by ${decision.layer} (score ${decision.score.toFixed(2)}): ${decision.reason}`,
      request.requestId === undefined ? undefined : { requestId: request.requestId },
    );
    const answerer = ({ name, model, tier }: BackendConfig) => ({ ...decision, tier, backend: name, model });
    const stream = { begun: false };
    // JSON can be judged only whole, so it is shown only once it has passed.
    const live = plan.conversation.responseFormat?.type === 'json' ? undefined : sink;
    try {
      const { generation, backend, flawed } = await getAnswer({
        plan,
        context,
        check,
        relaying,
        settings: this.settings,
        dispatcher: this.#dispatcher,
        thoughts: this.#thoughts.of(request.spender),
        hasBegun: () => stream.begun,
        options: this.#inOrder(request, plan, decision, home?.option),
        sinkFor:
          live &&
          ((config) => (piece) => {
            // Only the piece is waited for. If the caller leaves, that wait fails too.
            if (!stream.begun) live({ type: 'start', answerer: answerer(config) })?.catch(() => undefined);
            stream.begun = true;
            return live(piece);
          }),
      });
      const answer: Answer = {
        ...generation,
        ...answerer(backend),
        body: undefined,
        cost: context.cost,
        cached: false,
        attempts: context.attempts,
      };
      if (!flawed) kept(answer);
      this.#affinity.remember(request, plan, answer);
      this.#record(context, started, answer, answer);
      return stream.begun || answer.reply ? answer : await replay(answer, sink);
    } catch (error) {
      this.#record(context, started, decision, undefined);
      throw error;
    }
  }

  /** The embeddings backend that may see these texts on this spender's behalf, if there is one. */
  embedderFor(spender: Spender, texts: readonly string[], signal: AbortSignal): Embedder | undefined {
    return this.#embedder(this.#policy.permit(spender, texts), newRequestContext({ spender, signal }));
  }

  async embeddings(
    request: EmbeddingsRequest,
    origin: RequestOrigin,
  ): Promise<{ embeddings: Embeddings; backend: BackendConfig }> {
    const { aliases } = this.settings;
    const options = embeddingOptions(request, origin.spender, {
      backends: this.#backends,
      policy: this.#policy,
      aliases,
    });
    const { value, backend } = await this.#dispatcher.run(embeddingsJob(options, request), newRequestContext(origin));
    return { embeddings: value, backend: backend.config };
  }

  async images(
    request: ImageRequest,
    origin: RequestOrigin,
  ): Promise<{ images: Buffer[]; backend: string; cost: number | null }> {
    const permit = this.#policy.permit(origin.spender, [request.prompt]);
    const options = permit.options.filter(({ backend }) => backend.config.use === 'images');
    if (options.length === 0) throw nowhere('no backend for images is allowed', permit);
    const context = newRequestContext(origin);
    const { value: images, backend } = await this.#dispatcher.run(imageJob(options, request), context);
    return { images, backend: backend.config.name, cost: context.cost };
  }

  /** The backend that has this conversation. One of the user's own rules can move it, but not within a tool loop. */
  #homeOf(request: ModelRequest, plan: Plan): Home | undefined {
    const home = this.#affinity.find(request, plan);
    if (!home || home.isInToolLoop || plan.override) return home;
    const ruled = this.#decider.tierByOwnRules(plan.profile);
    return ruled === undefined || ruled === home.decision.tier ? home : undefined;
  }

  async #decide(
    { preferences, signal }: ModelRequest,
    { profile, override, options, permit }: Plan,
    context: ModelRequestContext,
  ): Promise<Decision> {
    const chat = permit.options.filter(({ backend }) => backend.config.use === 'chat');
    const ask: Case['ask'] = async (purpose, name, timeout, conversation) => {
      const judges = chat.filter(({ backend }) => backend.config.name === name);
      if (judges.length === 0) throw nowhere(`"${name}" may not see this request`, permit);
      return (
        await this.#dispatcher.run(
          { ...chatJob(purpose, judges, { conversation, profile: profileOf(conversation) }), timeout },
          context,
        )
      ).value;
    };
    const allowedTiers = new Set(chat.map(({ backend }) => backend.config.tier));
    const decision = await this.#decider.decide({
      profile,
      override,
      preferences,
      options,
      allowedTiers,
      signal,
      embedder: this.#embedder(permit, context),
      ask,
    });
    return permit.restrictions.length > 0
      ? { ...decision, reason: `${decision.reason}; by policy, ${permit.restrictions.join(', and ')}` }
      : decision;
  }

  /** The decided tier's backends, then those of the other tiers to fail over to. */
  #inOrder(
    { preferences }: ModelRequest,
    { options, profile, conversation }: Plan,
    { tier: first }: Decision,
    home?: Option,
  ): Option[] {
    const wished = home ? [home] : hinted({ options, preferences });
    const hasty =
      preferences !== undefined && preferences.speed > Math.max(0.5, preferences.cost, preferences.intelligence);
    const work = { input: profile.tokens, output: conversation.maxOutputTokens ?? profile.tokens };
    return tiersFrom(first).flatMap((tier) => {
      const own = options.filter(({ backend }) => backend.config.tier === tier);
      const ordered = orderBackends(own, hasty ? 'fastest' : this.settings.tiers[tier].strategy, ({ config }) =>
        this.#budgets.charge(config, work),
      );
      return ordered.sort((a, b) => Number(wished.includes(b)) - Number(wished.includes(a)));
    });
  }

  #embedder({ options }: Permit, context: ModelRequestContext): Embedder | undefined {
    const option = options.find(({ backend }) => backend.config.use === 'embeddings');
    return (
      option && {
        name: option.backend.config.name,
        embed: async (texts) => (await this.#dispatcher.run(embeddingJob([option], texts), context)).value,
      }
    );
  }

  #keepProbing(): void {
    if (this.#probing) return;
    this.#probing = true;
    this.parts.fleet.keepProbing(
      this.settings.probeInterval,
      this.#policy.permit(NOBODY, []).options,
      (backend, site) =>
        this.#dispatcher.run(
          chatJob('probe', [{ backend, sites: [site] }], { conversation: PROBE, profile: profileOf(PROBE) }),
          newRequestContext({ spender: NOBODY, signal: new AbortController().signal }),
        ),
    );
  }

  #record(
    context: ModelRequestContext & { escalations: number },
    started: number,
    { tier, layer }: Decision,
    answer: Answer | undefined,
  ): void {
    const spared = answer && !answer.cached && tier !== 'cloud' ? answer.tokens : undefined;
    const inCloud = spared ? this.#cloudCostOf(spared) : undefined;
    this.parts.recordModelRequest({
      at: Date.now(),
      caller: context.spender.callers[0] ?? '',
      server: context.spender.server ?? '',
      layer,
      tier,
      failovers: context.failovers,
      escalations: context.escalations,
      outcome: answer ? (answer.cached ? 'cached' : 'ok') : context.signal.aborted ? 'cancelled' : 'error',
      latency_us: Math.round((performance.now() - started) * 1000),
      saved_usd: inCloud === undefined ? (spared ? null : 0) : inCloud - (context.cost ?? 0),
    });
  }

  /** What the first priced cloud backend would have charged for the same tokens. */
  #cloudCostOf({ input, output }: Tokens): number | undefined {
    for (const { config } of this.#backends) {
      const cost = config.tier === 'cloud' && config.use === 'chat' ? costOf(config, { input, output }) : undefined;
      if (cost !== undefined) return cost;
    }
    return undefined;
  }
}

/** Hands over an answer that is already whole. */
async function replay(answer: Answer, sink: PieceSink | undefined): Promise<Answer> {
  if (!sink) return answer;
  for (const piece of piecesOf(answer)) await sink(piece);
  return answer;
}
