import QuickLRU from 'quick-lru';
import type { CallContext, RoutedCall } from '../../gateway/call.js';
import { Listeners } from '../../lifetime/listeners.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { Meta } from '../../protocol/revisions.js';
import { RpcError } from '../../protocol/rpc-error.js';
import type { ConnectionOwner } from './connection.js';
import type { Exchange, Peer } from './peer.js';
import { Turns, type Turn } from './turns.js';

/** A client's request in flight on a legacy server. */
export interface LegacyCall extends Exchange, Turn {
  context: CallContext;
  /** What `Askers` knows it by. */
  key: string;
  /** The task that it is waiting for. */
  taskId: string | undefined;
  waiting: number;
  ended: boolean;
}

/** A server goes on with a call that we gave up for a while, and what it asks then is nobody else's to answer. */
const LINGER = 1500;
/** A longer id of a task or a question is not remembered. */
export const LONGEST_ID = 2048;
/** These ask nothing, or say which task they ask for. */
const NEVER_AMBIGUOUS = /^(?:completion|tasks)\//;

/** The calls in flight on a legacy server, and which of them a message from it belongs to. */
export class LegacyCalls {
  readonly turns = new Turns<LegacyCall>();
  readonly onEnd = new Listeners();
  readonly #forTasks = new Set<LegacyCall>();
  /** A task reports long after its call has been answered. */
  readonly #tasks = new QuickLRU<string, CallContext>({ maxSize: 1000 });

  constructor(
    private readonly peer: Peer,
    private readonly owner: ConnectionOwner,
  ) {}

  async send({ method, params, context, name }: RoutedCall): Promise<RawObject> {
    const key = `${method} ${name}`;
    const call: LegacyCall = {
      timeout: this.owner.timeout(),
      cancellation: context.cancellation,
      caller: context.caller.id,
      requestId: context.requestId,
      notify: context.notify,
      timer: undefined,
      waiting: 0,
      client: context.session ?? context.cancellation,
      asks: this.owner.askers.mayAsk(key),
      yielded: false,
      context,
      key,
      taskId: method === 'tasks/result' ? params.string('taskId') : undefined,
      ended: false,
    };
    const takesTurn = !NEVER_AMBIGUOUS.test(method);
    if (context.cancellation.reason) throw context.cancellation.reason;
    const wait = takesTurn ? this.turns.enter(call, this.owner.limits.turnTimeout, context.cancellation) : undefined;
    if (wait) await wait;
    if (call.taskId !== undefined) this.#forTasks.add(call);

    let answered = true;
    let token = 0;
    try {
      const result = await this.peer.request(
        method,
        params,
        call,
        params.has('task') ? (id) => (token = id) : undefined,
      );
      const taskId = token ? result.object('task')?.string('taskId') : undefined;
      if (taskId !== undefined && taskId.length <= LONGEST_ID)
        this.#tasks.set(`task ${taskId}`, context).set(`progress ${token}`, context);
      return result;
    } catch (error) {
      answered = error instanceof RpcError || this.peer.failure !== undefined;
      throw error;
    } finally {
      call.ended = true;
      this.#forTasks.delete(call);
      if (answered) this.turns.leave(call);
      else this.#linger(call);
      if (this.onEnd.size > 0) this.onEnd.emit();
    }
  }

  /** The calls that a message may belong to. `certain` is whether the server said so itself. */
  candidates(params: RawObject, exchange: Exchange | undefined): { calls: LegacyCall[]; certain: boolean } {
    if (exchange && 'context' in exchange) return { calls: [exchange as LegacyCall], certain: true };
    const taskId = relatedTask(params);
    if (taskId === undefined) return { calls: [...this.turns.active.items], certain: false };
    return { calls: [...this.#forTasks].filter((call) => call.taskId === taskId).slice(-1), certain: true };
  }

  /** The context of the call that made the task which a message is about. */
  taskCreator(method: string, params: RawObject): CallContext | undefined {
    if (method === 'notifications/progress') return this.#tasks.get(`progress ${String(params.get('progressToken'))}`);
    const taskId = method === 'notifications/tasks/status' ? params.string('taskId') : relatedTask(params);
    return taskId === undefined ? undefined : this.#tasks.get(`task ${taskId}`);
  }

  #linger(call: LegacyCall): void {
    this.turns.yield(call);
    setTimeout(() => this.turns.leave(call), LINGER).unref();
  }
}

/** The call to use when all the candidates are one client's: the newest, of those that are known to ask. */
export function soleClientsCall(calls: LegacyCall[]): LegacyCall | undefined {
  if (calls.some(({ client }) => client !== calls[0]?.client)) return undefined;
  const live = calls.filter(({ ended }) => !ended);
  return live.findLast(({ asks }) => asks) ?? live.at(-1);
}

function relatedTask(params: RawObject): string | undefined {
  return params.object('_meta')?.object(Meta.relatedTask)?.string('taskId');
}
