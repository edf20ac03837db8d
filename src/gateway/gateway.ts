import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../config/settings-schema.js';
import { Listeners, type Undo } from '../lifetime/listeners.js';
import type { Logger } from '../log/logger.js';
import type { LogLevel } from '../protocol/log-level.js';
import { RawObject } from '../protocol/raw-object.js';
import { LIST_FAMILIES, listChangedMethod, type ListFamily } from '../protocol/revisions.js';
import { invalidParams } from '../protocol/rpc-error.js';
import type { Bus } from '../store/bus/bus.js';
import type { Sealer } from '../store/sealer.js';
import type { Call, Handler, Stage, View, Requester } from './call.js';
import { CallerWork } from './caller-work.js';
import { LIST_NAMES, LISTS } from './catalog.js';
import type { Directory, Layout } from './directory.js';
import type { Disclosure } from './disclosure.js';
import { greetingOf, type Greeting } from './greeting.js';
import { InnerCalls } from './inner-calls.js';
import { Lister } from './lister.js';
import { OpenTasks } from './open-tasks.js';
import type { CallRecord } from './record-stage.js';
import { Resolver, routingKey } from './resolver.js';
import { ScopeWatch } from './scope-watch.js';
import type { Broadcast, Source, Topic } from './source.js';
import { composeStages } from './stages.js';
import { TaskHandles } from './task-handles.js';

export interface GatewayParts {
  directory: Directory;
  disclosure: Disclosure;
  taskSealer: Sealer;
  recordToolCall: (call: CallRecord) => void;
  largeResults: Stage;
  trace: Stage | undefined;
  bus: Bus;
  log: Logger;
  settings: () => Settings;
}

const LIST_OF_METHOD = new Map<string, (typeof LIST_NAMES)[number]>(
  LIST_NAMES.map((list) => [LISTS[list].method, list]),
);

/** All that the listeners can ask of the sources. It knows no transport and no protocol revision. */
export class Gateway {
  readonly directory: Directory;
  readonly inner: InnerCalls;
  readonly disclosure: Disclosure;
  readonly work = new CallerWork();
  readonly onListsChanged = new Listeners<[server: string, families: readonly ListFamily[]]>();

  readonly #resolver: Resolver;
  readonly #lister: Lister;
  readonly #tasks: TaskHandles;
  readonly #scopes: ScopeWatch;
  readonly #run: Handler;
  readonly #broadcasts = new Listeners<Broadcast & { source: Source }>();
  /** Fires with the sources that a change of configuration has replaced or removed. */
  readonly #onReplaced = new Listeners<readonly Source[]>();
  #detach: Undo[] = [];
  #layout: Layout | undefined;

  constructor(private readonly parts: GatewayParts) {
    this.directory = parts.directory;
    this.#resolver = new Resolver(parts.directory);
    this.#lister = new Lister(
      parts.directory,
      () => parts.settings().limits.tools,
      (message) => parts.log.warn(message),
    );
    this.disclosure = parts.disclosure;
    this.#scopes = new ScopeWatch(parts.directory);
    const openTasks = new OpenTasks(parts.directory, this.work, this.#scopes);
    this.#tasks = new TaskHandles(parts.directory, parts.taskSealer, openTasks);
    this.#run = composeStages({ ...parts, tasks: this.#tasks, scopes: this.#scopes });
    this.inner = new InnerCalls(parts.directory, this.#resolver, this.#run, parts.disclosure);
  }

  /** Swaps in a new set of sources. Calls under way finish on the old ones, unless their caller has lost them. */
  setSources(sources: readonly Source[]): void {
    const before = this.directory.sources({});
    for (const undo of this.#detach) undo();
    this.#detach = sources.flatMap((source) => this.#attach(source));
    const { maxNameLength, toolMode, groups, wrappers } = this.parts.settings();
    const layout = { maxNameLength, toolMode, groups, wrappers };
    const rearranged = !isDeepStrictEqual(this.#layout, layout);
    this.#layout = layout;
    this.#scopes.across(() => this.directory.configure(sources, layout));
    const changed = [...before, ...sources].filter(
      (source) => rearranged || before.includes(source) !== sources.includes(source),
    );
    for (const source of new Set(changed)) this.#announce(source, LIST_FAMILIES);
    this.#onReplaced.emit(before.filter((source) => !sources.includes(source)));
  }

  offers(view: View): boolean {
    return this.directory.offers(view);
  }

  async greet(view: View): Promise<Greeting> {
    await Promise.all(this.directory.sources(view).flatMap((source) => source.sync?.('greeting') ?? []));
    return greetingOf(this.directory.scope(view), view.server !== undefined);
  }

  async handle(call: Call): Promise<RawObject> {
    const { method, params, context } = call;
    if (method === 'tools/call' || method === 'prompts/get') {
      if (!/^[{n]/.test(params.raw('arguments') ?? '{')) throw invalidParams('"arguments" must be an object.');
      const found = this.#resolver.named(method === 'tools/call' ? 'tools' : 'prompts', call);
      const routed = found instanceof Promise ? await context.cancellation.race(found) : found;
      if (routed.tool) context.inspect?.(routed.tool, params);
      return await this.#run(routed);
    }
    const list = LIST_OF_METHOD.get(method);
    if (list) return this.#lister.list(list, call);
    if (method === 'resources/read') {
      return this.#resolver.resource(context.view, routingKey(params, 'uri'), ({ source, uri }) =>
        this.#run({ ...call, params: params.with({ uri }), source, name: '' }),
      );
    }
    if (method === 'completion/complete') return this.#run(await this.#resolver.completion(call));
    if (method === 'tasks/list') return this.#tasks.list(call, this.#run);
    if (method.startsWith('tasks/')) return this.#run(this.#tasks.resolve(call));
    return this.#run(await this.#resolver.unknown(call));
  }

  /** Hears the notifications that belong to no call: list changes, logs and those that we do not know. */
  listen({ caller, view, session }: Requester, listener: (method: string, params: RawObject) => void): Undo {
    return this.#broadcasts.add(({ source, method, params, audience, mayOverhear }) => {
      if ((view.server ?? source.name) !== source.name) return;
      // A server that has just left a group is no longer in it, and that too is a change of its lists.
      if (
        (view.group !== undefined || view.grant || view.without) &&
        !method.endsWith('/list_changed') &&
        !(this.offers(view) && this.directory.scope(view).hasAllOf(source))
      )
        return;
      if (audience && (audience.caller.id !== caller.id || (audience.session ?? session) !== session)) return;
      if (mayOverhear?.(caller) === false) return;
      listener(method, this.disclosure.notification(method, params, caller, source.redactor));
    });
  }

  /** Follows a resource or a task, both named as the client knows them. */
  async watch(requester: Requester, { kind, id }: Topic, listener: (params: RawObject) => void): Promise<Undo> {
    const watchAt = async (source: Source, ownId: string, rename: (params: RawObject) => RawObject) => {
      if (!source.watch) throw invalidParams(`${id} cannot be subscribed to.`);
      const placeAt = async (place: Source | undefined) =>
        place?.watch?.({ kind, id: ownId }, requester, (params) => {
          if (this.#mayFollow(requester.view, { kind, id }, source)) listener(rename(params));
        });
      let current: Source | undefined = source;
      let placed = placeAt(source);
      await placed;
      const end = () => void placed.then((undo) => undo?.());
      // A subscription follows its server to the process that a reload puts in its place.
      const unhook = this.#onReplaced.add((replaced) => {
        if (current && (current.isBuiltIn || !replaced.includes(current))) return;
        end();
        current = this.directory.server(source.name);
        placed = placeAt(current).catch(() => undefined);
      });
      return () => {
        unhook();
        end();
      };
    };
    if (kind === 'task') {
      const task = this.#tasks.locate(requester, id);
      if (!task) throw invalidParams('Unknown task.');
      return watchAt(task.source, task.id, (params) =>
        this.disclosure
          .notification('notifications/tasks', params, requester.caller, task.source.redactor)
          .with({ taskId: id }),
      );
    }
    return this.#resolver.resource(requester.view, id, ({ source, uri }) =>
      // An update may name a part of the resource.
      watchAt(source, uri, (params) => params.with({ uri: id + (params.string('uri') ?? '').slice(uri.length) })),
    );
  }

  async setLogLevel(requester: Requester, level: LogLevel): Promise<void> {
    await Promise.all(
      this.directory.sources(requester.view).flatMap((source) => source.setLogLevel?.(requester, level) ?? []),
    );
  }

  /** Hands on a client's notification that belongs to no call. */
  tell(requester: Requester, method: string, params: RawObject): void {
    // A careless server would run a `tools/call` that came with no id, past every check.
    if (this.offers(requester.view) && !/^(?:tools|prompts|resources|tasks)\//i.test(method))
      for (const source of this.directory.sources(requester.view))
        if (method.startsWith('notifications/') || this.directory.scope(requester.view).hasAllOf(source))
          source.tell?.(requester, method, params);
  }

  /** Tells clients that a server's lists have changed, as they have on another node. */
  announce(server: string, families: readonly ListFamily[]): void {
    const source = this.directory.server(server);
    if (source) this.#announce(source, families);
  }

  /** Asked at each update, since the configuration may have changed after the subscription was made. */
  #mayFollow(view: View, { kind, id }: Topic, source: Source): boolean {
    if (view.group === undefined && !view.grant && !view.without) return true;
    const now = source.isBuiltIn ? this.directory.locate(id)?.source : this.directory.server(source.name);
    if (!now || !this.offers(view)) return false;
    const scope = this.directory.scope(view);
    return kind === 'task' ? scope.sources.includes(now) : scope.hasAllOf(now);
  }

  #attach(source: Source): Undo[] {
    if (!source.events) return [];
    return [
      source.events.broadcast.add((broadcast) => this.#broadcasts.emit({ ...broadcast, source })),
      source.events.changed.add(({ families, first }) => {
        this.directory.invalidate();
        if (first) return;
        this.#announce(source, families);
        if (families.length > 0) this.onListsChanged.emit([source.name, families]);
      }),
    ];
  }

  #announce(source: Source, families: readonly ListFamily[]): void {
    for (const family of families)
      this.#broadcasts.emit({ source, method: listChangedMethod(family), params: RawObject.EMPTY });
  }
}
