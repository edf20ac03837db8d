import { Cancellation } from '../lifetime/cancellation.js';
import type { Undo } from '../lifetime/listeners.js';
import { RawObject } from '../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../protocol/rpc-error.js';
import { OWNER, type CallContext, type RoutedCall } from './call.js';
import type { CallerWork } from './caller-work.js';
import type { Directory } from './directory.js';
import type { ScopeWatch } from './scope-watch.js';

const ENDED = new Set(['completed', 'failed', 'cancelled']);
/** For each caller. Past this, the oldest is left to run on. */
const MOST_TASKS = 1000;
/** A task that nobody has asked about for this long is taken to have ended. */
const WATCHED_FOR = 86_400_000;
const LONGEST_ID = 1024;

/** The tasks that servers are working on. Each is cancelled if its caller is revoked, or may no longer use its tool. */
export class OpenTasks {
  readonly #byCaller = new Map<string, Map<string, { timer: NodeJS.Timeout; forget: Undo }>>();

  constructor(
    private readonly directory: Directory,
    private readonly work: CallerWork,
    private readonly scopes: ScopeWatch,
  ) {}

  /** `task` is what a server has just said of it, with the server's own id. */
  note({ source, name, context }: RoutedCall, task: RawObject): void {
    const { caller, view, session, capabilities } = context;
    const taskId = task.string('taskId');
    if (taskId === undefined || taskId.length > LONGEST_ID || caller.id === OWNER.id) return;
    const key = JSON.stringify([source.name, taskId]);
    const known = this.#byCaller.get(caller.id)?.get(key);
    if (ENDED.has(task.string('status') ?? '')) return known?.forget();
    if (known) return void known.timer.refresh();

    const tasks = this.#byCaller.get(caller.id) ?? new Map<string, { timer: NodeJS.Timeout; forget: Undo }>();
    const forget = () => {
      clearTimeout(timer);
      for (const undo of undos) undo();
      tasks.delete(key);
      if (tasks.size === 0 && this.#byCaller.get(caller.id) === tasks) this.#byCaller.delete(caller.id);
    };
    const end = () => {
      forget();
      // The id is read from the key, since a slice of the server's answer would keep all of that alive.
      this.#cancel(JSON.parse(key) as [string, string], { caller, view, session, capabilities });
    };
    const timer = setTimeout(forget, WATCHED_FOR).unref();
    const undos = [this.work.own(caller, end), this.scopes.add({ view, source, method: 'tasks/get', name, end })];
    this.#byCaller.set(caller.id, tasks.set(key, { timer, forget }));
    if (tasks.size > MOST_TASKS) tasks.values().next().value?.forget();
  }

  #cancel([server, taskId]: [string, string], from: Pick<CallContext, 'caller' | 'view' | 'session' | 'capabilities'>) {
    const source = this.directory.server(server);
    const context: CallContext = {
      ...from,
      cancellation: new Cancellation(),
      logLevel: undefined,
      canDefer: false,
      objectSchemasOnly: false,
      notify: () => undefined,
      ask: () => Promise.reject(new RpcError(ErrorCode.internal, 'The client has gone.')),
    };
    const params = RawObject.from({ taskId });
    // The task may have ended meanwhile, or its server.
    source?.handle({ method: 'tasks/cancel', params, context, source, name: '' }).catch(() => undefined);
  }
}
