import type { CallContext, RoutedCall } from '../../gateway/call.js';
import type { Topic } from '../../gateway/source.js';
import { within } from '../../lifetime/deadline.js';
import type { Undo } from '../../lifetime/listeners.js';
import { declares } from '../../protocol/capabilities.js';
import { bodyOf } from '../../protocol/error-body.js';
import { passes, type LogLevel } from '../../protocol/log-level.js';
import { toId, type Notification, type Request } from '../../protocol/message.js';
import { asObject, RawObject } from '../../protocol/raw-object.js';
import { Meta } from '../../protocol/revisions.js';
import { ErrorCode, invalidParams, RpcError } from '../../protocol/rpc-error.js';
import { reportChange, type Connection, type ConnectionOwner } from './connection.js';
import type { Introduction } from './handshake.js';
import { LegacyCalls, soleClientsCall } from './legacy-calls.js';
import { LegacyQuestions } from './legacy-questions.js';
import type { Exchange, Peer } from './peer.js';
import { ProcessCallers } from './process-callers.js';
import { RootsWait } from './roots-wait.js';

const HOUSEKEEPING_TIMEOUT = 10_000;
/** Some HTTP servers hold back their response to a notification until they have something to say. */
const INITIALIZED_WAIT = 3000;

/** A server of revisions 2024-11-05 to 2025-11-25. */
export class LegacyConnection implements Connection {
  readonly #calls: LegacyCalls;
  readonly #questions: LegacyQuestions;
  readonly #roots: RootsWait;
  readonly #callers = new ProcessCallers();
  /** Calls that the server has been sent, and has not answered. */
  #sent = 0;
  /** The server has one level for all our clients, so it gets the most verbose and each edge filters. */
  #logLevel: LogLevel | undefined;

  constructor(
    readonly peer: Peer,
    readonly introduction: Introduction,
    private readonly owner: ConnectionOwner,
  ) {
    this.#calls = new LegacyCalls(peer, owner);
    this.#roots = new RootsWait(owner.rootsDelay, (timeout) => this.ping(timeout));
    this.#questions = new LegacyQuestions(peer, this.#calls, {
      ...owner,
      rootsHolder: (inFlight) => owner.rootsHolder(inFlight ?? (this.#sent === 0 ? this.#roots.soleWaiter : undefined)),
    });
  }

  async open(): Promise<void> {
    this.peer.attach({ receive: (message, exchange) => this.#receive(message, exchange) });
    await within(INITIALIZED_WAIT, this.peer.notify('notifications/initialized'));
    await this.peer.channel.listen?.();
  }

  async call(call: RoutedCall): Promise<RawObject> {
    const { logLevel } = call.context;
    this.#callers.add(call.context.caller);
    const held = this.#roots.before(call.context);
    if (held) await held;
    const wanted = logLevel === 'any' ? this.#logLevel && 'debug' : logLevel;
    if (wanted && !(this.#logLevel && passes(wanted, this.#logLevel))) await this.setLogLevel(wanted);
    this.#sent++;
    try {
      return await (call.tool?.needsTask && !call.params.has('task')
        ? this.#seeTaskThrough(call)
        : this.#calls.send(call));
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      if (error.code === ErrorCode.urlElicitationRequired) this.#noteElicitations(error, call.context);
      // These codes are free for any use in this era. A modern client acts on them, by calling again for one.
      const misleads = error.code <= ErrorCode.headerMismatch && error.code >= ErrorCode.unsupportedVersion;
      throw misleads && call.context.canDefer
        ? RpcError.fromBody(bodyOf(error).with({ code: ErrorCode.internal }))
        : error;
    } finally {
      this.#sent--;
    }
  }

  request(method: string, params: RawObject, timeout: number): Promise<RawObject> {
    return this.peer.request(method, params, { timeout });
  }

  ping(timeout: number): Promise<unknown> {
    return this.owner.ping.send(this.peer, this.introduction.capabilities, timeout);
  }

  async watch({ kind, id }: Topic): Promise<Undo> {
    if (kind !== 'resource') throw invalidParams("This server's tasks cannot be subscribed to.");
    const params = RawObject.from({ uri: id });
    await this.request('resources/subscribe', params, this.owner.timeout());
    return () => void this.request('resources/unsubscribe', params, HOUSEKEEPING_TIMEOUT).catch(() => undefined);
  }

  async setLogLevel(level: LogLevel): Promise<void> {
    if (level === this.#logLevel || !declares(this.introduction.capabilities, 'logging')) return;
    this.#logLevel = level;
    await this.request('logging/setLevel', RawObject.from({ level }), HOUSEKEEPING_TIMEOUT).catch(() => undefined);
  }

  tell(method: string, params: RawObject): void {
    void this.peer.notify(method, params);
  }

  /** For a tool that runs only as a task, called by a client that asked for none. */
  async #seeTaskThrough(call: RoutedCall): Promise<RawObject> {
    const created = await this.#calls.send({ ...call, params: call.params.with({ task: {} }) });
    const taskId = created.object('task')?.string('taskId');
    if (taskId === undefined) return created;
    const params = RawObject.from({ taskId });
    try {
      return (await this.#calls.send({ ...call, method: 'tasks/result', params })).withMeta({
        [Meta.relatedTask]: undefined,
      });
    } catch (error) {
      if (!(error instanceof RpcError))
        this.request('tasks/cancel', params, HOUSEKEEPING_TIMEOUT).catch(() => undefined);
      throw error;
    }
  }

  #noteElicitations(error: RpcError, context: CallContext): void {
    for (const item of bodyOf(error).object('data')?.items('elicitations') ?? []) {
      const id = asObject(item)?.string('elicitationId');
      if (id !== undefined) this.#questions.elicited.set(id, context);
    }
  }

  #receive(message: Request | Notification, exchange: Exchange | undefined): void {
    if (message.kind === 'request') {
      const answered = this.#questions.receive(message, exchange);
      if (message.method === 'roots/list') this.#roots.onQuestion(answered, this.#sent > 0);
      return;
    }
    const { method, params } = message;
    if (reportChange(this.owner, this, method, params)) return;
    if (method === 'notifications/cancelled') {
      return this.#questions.cancel(
        toId(params.raw('requestId')) ?? '',
        params.string('reason') ?? 'The server withdrew its question.',
      );
    }
    if (method === 'notifications/elicitation/complete') {
      return this.#questions.elicited.get(params.string('elicitationId') ?? '')?.notify(method, params);
    }
    const creator = this.#calls.taskCreator(method, params);
    // Progress with no owner is for a call that has ended.
    if (creator || method === 'notifications/progress') return creator?.notify(method, params);

    const { calls, certain } = this.#calls.candidates(params, exchange);
    // A task outlives its call, so whoever has a call in flight now need not be who made it.
    const ofTask = method.startsWith('notifications/tasks');
    if (ofTask && !certain) return;
    const call = soleClientsCall(calls);
    const { mayOverhear } = this.#callers;
    if (call) return certain || mayOverhear(call.context.caller) ? call.context.notify(method, params) : undefined;
    // What cannot be placed goes to a caller only if it cannot be another's.
    const caller = calls[0]?.context.caller;
    if (ofTask || calls.some(({ context }) => context.caller.id !== caller?.id)) return;
    this.owner.onBroadcast({ method, params, audience: caller && { caller }, mayOverhear });
  }
}
