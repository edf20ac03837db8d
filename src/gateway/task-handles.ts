import QuickLRU from 'quick-lru';
import { MemoryHold, SMALL } from '../lifetime/memory-budget.js';
import { NODE } from '../lifetime/node-id.js';
import { takesTaskHandles, weightOf, type Capabilities } from '../protocol/capabilities.js';
import { RawObject } from '../protocol/raw-object.js';
import { Meta } from '../protocol/revisions.js';
import { invalidParams } from '../protocol/rpc-error.js';
import type { Sealer } from '../store/sealer.js';
import type { Call, CallContext, Caller, Handler, RoutedCall, Stage, Requester } from './call.js';
import type { Directory } from './directory.js';
import type { OpenTasks } from './open-tasks.js';
import { routingKey } from './resolver.js';
import type { Source } from './source.js';

/** The node on which a task began, whose process of its server may alone know it. This is a hint, and is not checked. */
export function homeOfTask(handle: string): string | undefined {
  return /,"([0-9a-f]{12})"\]$/.exec(Buffer.from(handle.split('.', 1)[0] ?? '', 'base64url').toString())?.[1];
}

const MOST_CALLERS = 5000;
const MOST_TASKS = 1000;
/** A task whose server gives it a longer id works by its handle, and is not listed. */
const LONGEST_KEY = 2048;

/** Tasks keep their client's capabilities in several places, so large ones are counted until nothing holds them. */
const collected = new FinalizationRegistry<MemoryHold>((hold) => hold.release());
const counted = new WeakSet<Capabilities>();

/** Entries by caller, each with a limit of its own, so that nobody can push out another's. */
class ByCaller {
  readonly #callers = new QuickLRU<string, Map<string, string>>({ maxSize: MOST_CALLERS });

  of({ id }: Caller): Map<string, string> | undefined {
    return this.#callers.get(id);
  }

  set({ id }: Caller, key: string, value: string): void {
    if (key.length > LONGEST_KEY) return;
    const own = this.#callers.get(id) ?? new Map<string, string>();
    this.#callers.set(id, own.set(key, value));
    if (own.size > MOST_TASKS) own.delete(own.keys().next().value as string);
  }
}

const keyOf = (server: string, id: string) => JSON.stringify([server, id]);

/**
 * The task ids that clients see. Each is a server's own id, signed together with the server's name
 * and the caller, so two servers' ids cannot clash and a task can be found again after a restart.
 */
export class TaskHandles {
  /** Servers list every caller's tasks alike, so `tasks/list` is answered from these. */
  readonly #listed = new ByCaller();

  /** Handles that another process made. A task keeps the one that its client has. */
  readonly #adopted = new ByCaller();

  constructor(
    private readonly directory: Directory,
    private readonly sealer: Sealer,
    private readonly open?: OpenTasks,
  ) {}

  locate({ caller, view }: Requester, handle: string): { source: Source; id: string } | undefined {
    const [server = '', id = ''] = (this.sealer.verify(handle, caller.id) as string[] | undefined) ?? [];
    const source = this.directory.server(server);
    if (source && homeOfTask(handle) !== NODE) this.#adopted.set(caller, keyOf(server, id), handle);
    return source && this.directory.sources(view).includes(source) ? { source, id } : undefined;
  }

  resolve(call: Call): RoutedCall {
    const task = this.locate(call.context, routingKey(call.params, 'taskId'));
    if (!task) throw invalidParams('Unknown task.');
    return { ...call, params: call.params.with({ taskId: task.id }), source: task.source, name: '' };
  }

  async list({ params, context }: Call, run: Handler): Promise<RawObject> {
    if (params.string('cursor')) throw invalidParams('Unknown cursor. The list comes whole, so ask again without one.');
    const handles = [...(this.#listed.of(context.caller)?.values() ?? [])];
    const outcomes = await Promise.allSettled(
      handles.map(async (taskId) =>
        run(this.resolve({ method: 'tasks/get', params: RawObject.from({ taskId }), context })),
      ),
    );
    const tasks = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value.toString() : []));
    return RawObject.EMPTY.withRaw('tasks', `[${tasks.join(',')}]`);
  }

  /** Turns the ids in whatever a server says about a task into handles. */
  readonly stage: Stage = (call, next) => {
    const { method, params, context } = call;
    const mayCreate = method === 'tools/call' && (params.has('task') || takesTaskHandles(context.capabilities));
    return mayCreate || method.startsWith('tasks/') ? this.#relay(call, next) : next(call);
  };

  async #relay(call: RoutedCall, next: Handler): Promise<RawObject> {
    const { source, context } = call;
    const toHandle = (id: string) => this.#handleOf(source, id, context.caller);
    const toId = (handle: string) => this.locate(context, handle)?.id ?? handle;
    const mapped: CallContext = {
      ...context,
      notify: (method, params) =>
        context.notify(method, mapIds(params, toHandle, method.startsWith('notifications/tasks'))),
      ask: async (question) => {
        const answer = await context.ask({ ...question, params: mapIds(question.params, toHandle, false) });
        return mapIds(answer, toId, false);
      },
    };
    if (call.params.has('task') || takesTaskHandles(context.capabilities)) countCapabilities(context);
    const result = await next({ ...call, context: mapped });

    const created = call.params.has('task') ? result.object('task') : undefined;
    // A task that can be got must be listed too, and may have begun before this process did.
    const known = call.method === 'tasks/get' && !takesTaskHandles(context.capabilities) ? result : undefined;
    const id = (created ?? known)?.string('taskId');
    if (id !== undefined) this.#listed.set(context.caller, keyOf(source.name, id), toHandle(id));
    if (!created) {
      const isTask =
        result.string('resultType') === 'task' || call.method === 'tasks/get' || call.method === 'tasks/cancel';
      if (isTask) this.open?.note(call, result);
      return mapIds(result, toHandle, isTask);
    }
    this.open?.note(call, created);
    return mapIds(result, toHandle, false).with({ task: mapIds(created, toHandle, true) });
  }

  #handleOf(source: Source, id: string, caller: Caller): string {
    return (
      this.#adopted.of(caller)?.get(keyOf(source.name, id)) ?? this.sealer.sign([source.name, id, NODE], caller.id)
    );
  }
}

function countCapabilities({ caller, capabilities }: CallContext): void {
  if (weightOf(capabilities) <= SMALL || counted.has(capabilities)) return;
  const hold = new MemoryHold(caller.id, "a task with this client's capabilities");
  hold.resize(weightOf(capabilities));
  counted.add(capabilities);
  collected.register(capabilities, hold);
}

function mapIds(object: RawObject, map: (id: string) => string, isTask: boolean): RawObject {
  const related = object.object('_meta')?.object(Meta.relatedTask);
  const mapped = related ? object.withMeta({ [Meta.relatedTask]: mapIds(related, map, true) }) : object;
  const id = isTask ? object.string('taskId') : undefined;
  return id === undefined ? mapped : mapped.with({ taskId: map(id) });
}
