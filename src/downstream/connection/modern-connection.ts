import type { CallContext, Question, RoutedCall } from '../../gateway/call.js';
import type { Topic } from '../../gateway/source.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import { InFlight } from '../../lifetime/in-flight.js';
import type { Undo } from '../../lifetime/listeners.js';
import {
  declares,
  refusalOf,
  takesTaskHandles,
  withTaskHandles,
  type Capabilities,
} from '../../protocol/capabilities.js';
import { bodyOf } from '../../protocol/error-body.js';
import type { Notification, Request } from '../../protocol/message.js';
import { RawObject } from '../../protocol/raw-object.js';
import { LIST_FAMILIES, Meta } from '../../protocol/revisions.js';
import { ErrorCode, invalidParams, methodNotFound, overLimit, RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import { ServerFailure } from '../server-failure.js';
import { reportChange, type Connection, type ConnectionOwner } from './connection.js';
import { requestModern } from './envelope.js';
import type { Introduction } from './handshake.js';
import { logQuestion } from './log-question.js';
import { ACKNOWLEDGED, keepListening } from './modern-listen.js';
import { followTask, outcomeOf } from './modern-tasks.js';
import type { Exchange, Peer } from './peer.js';
import { ProcessCallers } from './process-callers.js';

interface CallExchange extends Exchange {
  context: CallContext;
}

/** A server of revision 2026-07-28. */
export class ModernConnection implements Connection {
  /** On a pipe a log message does not say which request it is for. */
  readonly #inFlight = new InFlight<CallExchange>();
  readonly #callers = new ProcessCallers();

  constructor(
    readonly peer: Peer,
    readonly introduction: Introduction,
    private readonly owner: ConnectionOwner,
  ) {}

  async open(): Promise<void> {
    this.peer.attach({ receive: (message, exchange) => this.#receive(message, exchange) });
    const families = LIST_FAMILIES.filter((family) => declares(this.introduction.capabilities, family, 'listChanged'));
    if (families.length === 0) return;
    await keepListening(this.peer, {
      filter: Object.fromEntries(families.map((family) => [`${family}ListChanged`, true])),
      capabilities: this.owner.questions.declared,
      onResume: () => families.forEach((family) => this.owner.onListChanged(family, this)),
      onDeclined: (keys) => this.owner.log.warn(`The server declared ${keys.join(' and ')}, but declined to send it.`),
    }).catch((error: unknown) => this.owner.log.debug(`List changes will not be heard: ${messageOf(error)}`));
  }

  async call(call: RoutedCall): Promise<RawObject> {
    this.#callers.add(call.context.caller);
    const capabilities = this.owner.questions.capabilitiesFor(call.context);
    try {
      return await this.#converse(call, capabilities);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      if (error.code === ErrorCode.headerMismatch) this.owner.onListChanged('tools', this);
      // A legacy client cannot declare the Tasks extension, so we do, and follow the task for it.
      const required =
        error.code === ErrorCode.missingCapability
          ? bodyOf(error).object('data')?.object('requiredCapabilities')
          : undefined;
      if (call.context.canDefer || !required || !takesTaskHandles(required.toJSON())) throw error;
      return this.#converse(call, withTaskHandles(capabilities, true));
    }
  }

  request(method: string, params: RawObject, timeout: number): Promise<RawObject> {
    return requestModern(this.peer, { method, params }, { capabilities: this.owner.questions.declared }, { timeout });
  }

  ping(timeout: number): Promise<unknown> {
    return this.request('server/discover', RawObject.EMPTY, timeout);
  }

  watch({ kind, id }: Topic): Promise<Undo> {
    if (kind === 'resource' && !declares(this.introduction.capabilities, 'resources', 'subscribe')) {
      return Promise.reject(invalidParams("This server's resources cannot be subscribed to."));
    }
    return keepListening(this.peer, {
      filter: { [kind === 'task' ? 'taskIds' : 'resourceSubscriptions']: [id] },
      capabilities: withTaskHandles(this.owner.questions.declared, kind === 'task'),
    });
  }

  /** Sends the call, and again with answers for as long as the server's questions can be answered from here. */
  async #converse(call: RoutedCall, capabilities: Capabilities): Promise<RawObject> {
    const { context } = call;
    let params = call.params.has('task') ? call.params.with({ task: undefined }) : call.params;
    if (call.resume) params = resumed(params, call.resume.state, call.resume.answers);

    for (let round = 0; round <= this.owner.limits.questionRounds; round++) {
      const result = await this.#send(call, params, capabilities).catch((error: unknown) => {
        // Earlier rounds have run, so the call as a whole must not be repeated.
        throw round > 0 && error instanceof ServerFailure && !error.mayHaveRun
          ? new ServerFailure('lost', error.message)
          : error;
      });
      const type = result.string('resultType');
      if (type === 'task' && !takesTaskHandles(context.capabilities))
        return outcomeOf(await this.#follow(call, capabilities, result));
      if (type !== 'input_required') return result;

      const { answers, rest } = await this.#answer(
        result.object('inputRequests') ?? RawObject.EMPTY,
        context,
        context.canDefer,
      );
      const state = RawObject.from({
        state: result.string('requestState'),
        answers: answers.size > 0 ? answers : undefined,
      });
      if (context.canDefer && (rest.size > 0 || answers.size === 0)) {
        return result.with({
          inputRequests: rest.size > 0 ? rest : undefined,
          requestState: state.size > 0 ? state.toString() : undefined,
        });
      }
      params = resumed(params, state.toString(), undefined);
    }
    throw overLimit(
      `The server still had questions after ${this.owner.limits.questionRounds} rounds`,
      'limits.questionRounds',
    );
  }

  async #send(
    { method, context, tool }: RoutedCall,
    params: RawObject,
    capabilities: Capabilities,
  ): Promise<RawObject> {
    const exchange = {
      timeout: this.owner.timeout(),
      cancellation: context.cancellation,
      caller: context.caller.id,
      requestId: context.requestId,
      notify: context.notify,
      timer: undefined,
      context,
    };
    const logLevel = context.logLevel === 'any' ? 'debug' : context.logLevel;
    this.#inFlight.add(exchange);
    try {
      return await requestModern(
        this.peer,
        { method, params },
        { capabilities, logLevel, mirrored: tool?.mirrored },
        exchange,
      );
    } finally {
      this.#inFlight.delete(exchange);
    }
  }

  /** Answers what the configuration can. The client's questions are asked now, or with `defer` left as the `rest`. */
  async #answer(
    questions: RawObject,
    context: CallContext,
    defer: boolean,
  ): Promise<{ answers: RawObject; rest: RawObject }> {
    const cancellation = new Cancellation();
    const unhook = context.cancellation.onCancel(({ message }) => cancellation.cancel(message));
    let answers = RawObject.EMPTY;
    let rest = RawObject.EMPTY;
    try {
      await Promise.all(
        [...questions.keys()].map(async (key) => {
          const request = questions.object(key) ?? RawObject.EMPTY;
          const question: Question = {
            method: request.string('method') ?? '',
            params: request.object('params') ?? RawObject.EMPTY,
            cancellation,
          };
          const answer = logQuestion(
            this.owner.log,
            question.method,
            [context],
            () => this.owner.questions.answer(question, [context]) ?? (defer ? undefined : context.ask(question)),
          );
          const refusal = answer ? undefined : refusalOf(context.capabilities, question.method, question.params);
          if (refusal) throw refusal;
          const text = (await answer)?.toString();
          if (text === undefined) rest = rest.withRaw(key, request.toString());
          else answers = answers.withRaw(key, text);
        }),
      );
      return { answers, rest };
    } finally {
      unhook();
      cancellation.cancel('The call has ended.');
    }
  }

  async #follow(call: RoutedCall, capabilities: Capabilities, task: RawObject): Promise<RawObject> {
    const { context } = call;
    try {
      return await followTask(task, {
        cancellation: context.cancellation,
        timeout: this.owner.timeout(),
        request: (method, params) => this.#send({ ...call, method, tool: undefined }, params, capabilities),
        answer: async (questions) => (await this.#answer(questions, context, false)).answers,
      });
    } catch (error) {
      const request = { method: 'tasks/cancel', params: RawObject.from({ taskId: task.string('taskId') }) };
      // Nobody else knows of the task, so nobody else can end it.
      requestModern(this.peer, request, { capabilities }, { timeout: 10_000 }).catch(() => undefined);
      throw error instanceof ServerFailure && !error.mayHaveRun ? new ServerFailure('lost', error.message) : error;
    }
  }

  #receive(message: Request | Notification, origin: Exchange | undefined): void {
    if (message.kind === 'request') return this.peer.respond(message.id, methodNotFound(message.method));
    const { method } = message;
    const subscription = message.params.object('_meta')?.get(Meta.subscriptionId);
    const params =
      subscription === undefined ? message.params : message.params.withMeta({ [Meta.subscriptionId]: undefined });
    if (method === ACKNOWLEDGED) return (origin ?? this.peer.exchangeOf(subscription))?.notify?.(method, params);
    if (method === 'notifications/cancelled') {
      if (this.peer.exchangeOf(params.get('requestId'))?.isLongLived) this.peer.forget(Number(params.get('requestId')));
      return;
    }
    if (reportChange(this.owner, this, method, params) || method === 'notifications/progress') return;
    if (origin && !origin.isLongLived) return origin.notify?.(method, params);

    const contexts = this.#inFlight.items
      .map(({ context }) => context)
      .filter(({ logLevel }) => logLevel || method !== 'notifications/message');
    const [first] = contexts;
    const { mayOverhear } = this.#callers;
    if (first && !mayOverhear(first.caller)) return;
    if (first && contexts.every((other) => other === first || (other.session && other.session === first.session)))
      return first.notify(method, params);
    if (contexts.every(({ caller }) => caller.id === first?.caller.id))
      this.owner.onBroadcast({ method, params, audience: first && { caller: first.caller }, mayOverhear });
  }
}

/** `saved` holds the server's own `requestState`, and the answers that were given here and not by the client. */
function resumed(params: RawObject, saved: string | undefined, fromClient: RawObject | undefined): RawObject {
  const kept = RawObject.parse(saved ?? '{}');
  const answers = kept.object('answers') ?? RawObject.EMPTY;
  let inputResponses = fromClient;
  for (const key of answers.keys())
    inputResponses = (inputResponses ?? RawObject.EMPTY).withRaw(key, answers.raw(key) as string);
  return params.with({ requestState: kept.string('state'), inputResponses });
}
