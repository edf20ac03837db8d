import type { CallContext, Question, Session, Requester } from '../../gateway/call.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import { Listeners, type Undo } from '../../lifetime/listeners.js';
import { MemoryHold } from '../../lifetime/memory-budget.js';
import {
  readCapabilities,
  refusalOf,
  weightOf,
  withTaskHandles,
  type Capabilities,
} from '../../protocol/capabilities.js';
import { errorStatusOf } from '../../protocol/error-body.js';
import { isLogLevel, LOG_LEVEL_CHOICES } from '../../protocol/log-level.js';
import { formatError, type Message, type Notification, type Request } from '../../protocol/message.js';
import { detached, RawObject } from '../../protocol/raw-object.js';
import { LEGACY_REVISIONS, NEWEST_LEGACY_REVISION } from '../../protocol/revisions.js';
import { ErrorCode, invalidParams, methodNotFound, overLimit, RpcError } from '../../protocol/rpc-error.js';
import { formatNotice, progressTokenOf } from './call-notices.js';
import type { Edge } from './edge.js';
import { initializeResult, toLegacyResult } from './legacy-codec.js';
import { OpenCalls } from './open-calls.js';
import { OpenQuestions } from './open-questions.js';
import { NO_REPLY, type Reply } from './reply.js';
import { weightOfSubscription } from './request-weight.js';

/** What `initialize` settles. */
export interface Negotiated {
  revision: string;
  capabilities: Capabilities;
}

const BACKLOG = 32;

export function negotiate(params: RawObject): Negotiated {
  const wanted = params.string('protocolVersion') ?? '';
  return {
    revision: LEGACY_REVISIONS.includes(wanted) ? wanted : NEWEST_LEGACY_REVISION,
    // The Tasks extension is not defined for these revisions.
    capabilities: withTaskHandles(readCapabilities(params.raw('capabilities')) ?? {}, false),
  };
}

/** One client of revisions 2024-11-05 to 2025-11-25, on any transport. */
export class LegacySession implements Session {
  capabilities: Capabilities = {};
  revision: string = NEWEST_LEGACY_REVISION;
  /** Fires when the client may be sent requests. */
  readonly onInitialized = new Listeners();

  readonly #requester: Requester;
  readonly #questions = new OpenQuestions();
  readonly #calls = new OpenCalls();
  readonly #subscriptions = new Map<string, Promise<Undo>>();
  readonly #onEnd = new Listeners();
  #logLevel: CallContext['logLevel'] = 'any';
  #outlet: ((text: string) => boolean) | undefined;
  /** Notices of change that came while the client had no stream open. */
  readonly #backlog = new Set<string>();
  /** What its capabilities, subscriptions and waiting notices take. */
  readonly #memory: MemoryHold;
  #capabilitiesWeight = 0;
  #listening = false;
  #ended = false;

  /** An empty `id` is a client with no session, which lasts for one request. */
  constructor(
    private readonly edge: Edge,
    requester: Requester,
    readonly id: string,
  ) {
    this.#requester = { ...requester, session: this };
    this.#memory = new MemoryHold(requester.caller.id, 'more in this session');
  }

  get isBusy(): boolean {
    return this.#calls.size > 0;
  }

  /** Takes up what was negotiated, here or before a restart, and starts passing on changes. */
  begin({ capabilities, revision }: Negotiated): void {
    this.revision = revision;
    this.capabilities = capabilities;
    if (!this.#listening) this.onEnd(this.edge.gateway.listen(this.#requester, this.notify));
    this.#listening = true;
  }

  /** Sets the stream for what belongs to no request. */
  setOutlet(outlet: ((text: string) => boolean) | undefined): void {
    this.#outlet = outlet;
    for (const text of this.#backlog) if (outlet?.(text) && this.#backlog.delete(text)) this.#keep(-text.length);
  }

  receive(message: Message, reply: Reply): void {
    if (message.kind === 'request') this.#request(message, reply);
    else if (message.kind === 'notification') this.#notification(message);
    else if (message.kind !== 'unreadable' || message.isResponse) this.#questions.answer(message);
    else reply.end(formatError(message.id, message.error), errorStatusOf(message.error));
  }

  readonly notify = (method: string, params: RawObject): void => {
    const text = formatNotice(method, params, { logLevel: this.#logLevel });
    if (text === undefined || this.#outlet?.(text)) return;
    if (!/(?:list_changed|updated)$/.test(method) || this.#backlog.size >= BACKLOG || this.#backlog.has(text)) return;
    try {
      this.#keep(text.length);
      this.#backlog.add(detached(text));
    } catch {
      // It is dropped, as it would be for a client that is far behind.
    }
  };

  readonly ask = (question: Question): Promise<RawObject> =>
    this.#ask(question, (text) => this.#outlet?.(text) ?? false);

  /** A request that was waiting for a server may take hold of something after the end, and must let go of it too. */
  readonly onEnd = (listener: () => void): Undo => {
    if (!this.#ended) return this.#onEnd.add(listener);
    const late = new Listeners();
    queueMicrotask(() => late.emit());
    return late.add(listener);
  };

  /** The client can send nothing more, so it will answer nothing more. */
  hangUp(): void {
    this.capabilities = {};
    this.#questions.close();
  }

  end(): void {
    this.#ended = true;
    this.hangUp();
    this.#calls.cancelAll('The session has ended.');
    for (const uri of [...this.#subscriptions.keys()]) this.#unsubscribe(uri);
    this.#outlet = undefined;
    this.#backlog.clear();
    this.#memory.release();
    this.#onEnd.emit();
  }

  #request(request: Request, reply: Reply): void {
    const cancellation = new Cancellation();
    const call = { id: request.id, cancellation };
    // A task keeps its call's context, which must not keep the request and its response.
    const way = { reply };
    void this.edge.respond(request, this.#requester, reply, async (requestId) => {
      this.#calls.add(call);
      try {
        const result = await (this.#handleHere(request) ?? this.#relay(request, way, cancellation, requestId));
        if (cancellation.reason) throw cancellation.reason;
        return toLegacyResult(request.method, result);
      } finally {
        this.#calls.delete(call);
        way.reply = NO_REPLY;
      }
    });
  }

  #relay(
    { method, params }: Request,
    way: { reply: Reply },
    cancellation: Cancellation,
    requestId: string | undefined,
  ): Promise<RawObject> {
    const progressToken = progressTokenOf(params);
    const send = (text: string) => way.reply.send(text) || (this.#outlet?.(text) ?? false);
    const context: CallContext = {
      caller: this.#requester.caller,
      view: this.#requester.view,
      session: this,
      requestId,
      capabilities: this.capabilities,
      cancellation,
      logLevel: this.#logLevel,
      canDefer: false,
      objectSchemasOnly: true,
      notify: (notified, notice) => {
        const text = formatNotice(notified, notice, { progressToken, logLevel: this.#logLevel });
        if (text !== undefined) send(text);
      },
      ask: (question) => this.#ask(question, send),
    };
    return this.edge.gateway.handle({ method, params, context });
  }

  /** The requests that are about the session itself. */
  #handleHere({ method, params }: Request): Promise<RawObject> | undefined {
    switch (method) {
      case 'initialize':
        return this.#initialize(negotiate(params));
      case 'ping':
        return Promise.resolve(RawObject.EMPTY);
      case 'logging/setLevel':
        return this.#setLogLevel(params.string('level'));
      case 'resources/subscribe':
        return this.#subscribe(params.string('uri'));
      case 'resources/unsubscribe':
        this.#unsubscribe(params.string('uri') ?? '');
        return Promise.resolve(RawObject.EMPTY);
      case 'subscriptions/listen':
        throw methodNotFound(method, 'It belongs to revision 2026-07-28.');
      default:
        return undefined;
    }
  }

  async #initialize(negotiated: Negotiated): Promise<RawObject> {
    this.#keep(weightOf(negotiated.capabilities) - this.#capabilitiesWeight);
    this.#capabilitiesWeight = weightOf(negotiated.capabilities);
    this.capabilities = negotiated.capabilities;
    const greeting = await this.edge.gateway.greet(this.#requester.view);
    if (this.id !== '') this.begin(negotiated);
    return initializeResult(negotiated.revision, greeting);
  }

  async #setLogLevel(level: unknown): Promise<RawObject> {
    if (!isLogLevel(level)) throw invalidParams(`"level" must be one of ${LOG_LEVEL_CHOICES}.`);
    this.#logLevel = level;
    await this.edge.gateway.setLogLevel(this.#requester, level);
    return RawObject.EMPTY;
  }

  async #subscribe(uri: string | undefined): Promise<RawObject> {
    if (uri === undefined) throw invalidParams('"uri" must be a string.');
    const { subscriptions: limit } = this.edge.limits;
    let subscribing = this.#subscriptions.get(uri);
    if (!subscribing && this.#subscriptions.size >= limit)
      throw overLimit(`The limit of ${limit} subscriptions is reached`, 'limits.subscriptions');
    if (!subscribing) this.#keep(weightOfSubscription(uri));
    subscribing ??= this.edge.gateway.watch(this.#requester, { kind: 'resource', id: uri }, (params) =>
      this.notify('notifications/resources/updated', params),
    );
    this.#subscriptions.set(uri, subscribing);
    try {
      await subscribing;
      return RawObject.EMPTY;
    } catch (error) {
      if (this.#subscriptions.get(uri) === subscribing) this.#unsubscribe(uri);
      throw error;
    }
  }

  #unsubscribe(uri: string): void {
    this.#subscriptions.get(uri)?.then(
      (undo) => undo(),
      () => undefined,
    );
    if (this.#subscriptions.delete(uri)) this.#keep(-weightOfSubscription(uri));
  }

  /** Throws if there is no room for more. */
  #keep(bytes: number): void {
    if (!this.#ended) this.#memory.resize(this.#memory.bytes + bytes);
  }

  #notification({ method, params }: Notification): void {
    if (method === 'notifications/initialized') return this.onInitialized.emit();
    if (method === 'notifications/progress') return this.#questions.progress(params);
    if (method === 'notifications/cancelled') return this.#calls.cancel(params);
    this.edge.gateway.tell(this.#requester, method, params);
  }

  #ask(question: Question, send: (text: string) => boolean): Promise<RawObject> {
    const refusal = refusalOf(this.capabilities, question.method, question.params);
    if (refusal) return Promise.reject(new RpcError(ErrorCode.methodNotFound, refusal.message));
    return this.#questions.ask(question, this.edge.limits.questionTimeout, send);
  }
}
