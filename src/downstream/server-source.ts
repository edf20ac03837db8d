import type { ServerConfig } from '../config/read-server.js';
import { formatDuration } from '../config/units.js';
import { OWNER, type RoutedCall, type Requester } from '../gateway/call.js';
import type { Catalog } from '../gateway/catalog.js';
import type { Need, Source, SourceEvents, Topic } from '../gateway/source.js';
import { within } from '../lifetime/deadline.js';
import { Listeners, type Undo } from '../lifetime/listeners.js';
import type { Redactor } from '../log/redactor.js';
import type { LogLevel } from '../protocol/log-level.js';
import type { RawObject } from '../protocol/raw-object.js';
import { LIST_FAMILIES, type Era, type ListFamily } from '../protocol/revisions.js';
import { invalidParams } from '../protocol/rpc-error.js';
import { CatalogKeeper } from './catalog/catalog-keeper.js';
import { filterTools } from './catalog/tool-filter.js';
import type { Connection } from './connection/connection.js';
import { FailureMemory } from './failure-memory.js';
import { Pools, type PoolsParts } from './pools.js';
import { Replica } from './replica.js';
import type { ServerContext } from './server-context.js';
import { ServerFailure } from './server-failure.js';
import { bestOf, troubleOf, type ServerStatus } from './server-status.js';
import { Pool } from './supervision/pool.js';
import { Supervisor } from './supervision/supervisor.js';

interface FirstLoad {
  startedAt: number;
  done: Promise<void>;
  isDone: boolean;
  /** False for a server that kept a list waiting in vain last time. */
  isAwaited: boolean;
}

/** How long a handshake waits for a server's instructions and capabilities. */
const GREETING_WAIT = 2500;
/** How long a list waits for a server that is being asked for a fresher one. */
const REFRESH_WAIT = 1000;

/** One configured server, as a source: its catalog, whether or not it runs, and its processes. */
export class ServerSource implements Source {
  readonly events: SourceEvents;
  catalog: Catalog | undefined;

  #unfiltered: Catalog | undefined;
  readonly #pools: Pools;
  readonly #keeper: CatalogKeeper;
  /** The first attempt to read a catalog, when none was cached. */
  #firstLoad: FirstLoad | undefined;
  readonly #failures: FailureMemory;
  /** The reading of the catalog from the newest process. */
  #reading: Promise<void> | undefined;
  /** A list has gone out without this server. */
  #missed = false;
  #closed = false;

  constructor(
    readonly context: ServerContext,
    /** Settles when the host that started us can wait no longer for its first lists. */
    private readonly hostDeadline: (() => Promise<void>) | undefined,
  ) {
    const { config, memory, limits, log, pins, shared } = context;
    this.events = { changed: new Listeners(), broadcast: context.onBroadcast };
    this.#failures = new FailureMemory(memory, () => log.tail);
    this.#unfiltered = memory.recall('catalog');
    this.catalog = this.#unfiltered && pins.screen(filterTools(this.#unfiltered, config, shared.spell), false);
    pins.onApproval = () => this.reconfigure(this.config);
    this.#keeper = new CatalogKeeper(this.#unfiltered, {
      log: log.logger,
      timeout: config.startupTimeout,
      most: () => ({
        items: Math.min(limits.tools, config.application?.mostTools ?? Infinity),
        // An OpenAPI document bounds itself, and keeps the tools that fit.
        size: (config.launch.kind === 'http' && config.application?.largestList) || Infinity,
        listSize: limits.listSize,
        toolSize: limits.toolSize,
      }),
      onChange: (catalog, families) => {
        this.#publish(catalog, families, !this.context.isAttached);
        if (!this.#keeper.fault && !this.context.isAttached) memory.remember('catalog', catalog);
        this.#reviewFailure();
      },
    });
    context.onState.add((state) => {
      if (state !== 'starting') this.#reviewFailure();
    });
    context.onReading.add(({ reading, tenancy }) => {
      this.#reading = reading.finally(() => tenancy.audience ?? this.#pools.releaseShared());
    });
    context.onSignIn.add(({ isFirst }) => {
      if (isFirst) void this.reconnect('has been signed in to').then(() => this.onSignIn());
      else this.onSignIn();
    });
    const create: PoolsParts['create'] = (tenancy, subscriptions) => {
      const supervise = (pool: Pool) => new Supervisor(new Replica(context, this.#keeper, pool.subscriptions, tenancy));
      return new Pool(() => context.config, supervise, subscriptions);
    };
    const ownerClient = async () => shared.owner?.askable();
    this.#pools = new Pools({ isolation: config.isolation, ownerClient, work: shared.work, create });
  }

  get name(): string {
    return this.config.name;
  }

  get prefix(): string {
    return this.config.prefix;
  }

  get isGuest(): boolean {
    return this.config.application !== undefined;
  }

  get redactor(): Redactor {
    return this.context.redactor;
  }

  get hasOurErrors(): boolean {
    return this.config.launch.kind === 'openapi';
  }

  /** The catalog before its entry's filters and the pins. */
  get offered(): Catalog | undefined {
    return this.#unfiltered;
  }

  get config(): ServerConfig {
    return this.context.config;
  }

  /** Starts the server if it is eager, or if there is no other way to learn its catalog. */
  async start(): Promise<void> {
    if (!this.catalog) return this.#awaitFirstLoad(this.context.limits.listWait, true);
    if (this.config.start === 'eager')
      await within(
        this.context.limits.listWait,
        this.#read().catch(() => undefined),
      );
  }

  /** Starts the server for another gateway of ours to use, and gives its era. Nothing if that gateway should run its own. */
  async acceptAttach(fingerprint: string, hasRoots: boolean): Promise<Era | undefined> {
    const shareable = () => !(hasRoots && this.context.memory.recall('usesRoots'));
    if (fingerprint !== this.context.fingerprint || this.config.isolation !== 'shared' || !shareable())
      return undefined;
    await this.#read().catch(() => undefined);
    // An attachment carries one era, and an HTTP connection of its own costs that gateway little.
    return shareable() && !this.#connection?.legacyPeer ? this.#connection?.introduction.era : undefined;
  }

  /** Takes up settings that need no new process. */
  reconfigure(config: ServerConfig): void {
    this.context.config = config;
    if (this.#unfiltered) this.#publish(this.#unfiltered, LIST_FAMILIES);
    for (const pool of this.#pools.all) pool.review();
  }

  onSignIn(): void {
    for (const pool of this.#pools.all) for (const supervisor of pool.supervisors) supervisor.retry();
  }

  /** Opens new sessions once the calls in flight are done, since a server may fix who is calling at the start of one. */
  async reconnect(why: string): Promise<void> {
    const reopen = async (pool: Pool) => {
      await pool.drained();
      const connected = pool.supervisors.filter(({ connection }) => connection);
      for (const supervisor of connected) supervisor.rest(why);
      // A failure shows in the status.
      await Promise.allSettled(connected.map((supervisor) => supervisor.ready()));
    };
    await Promise.all(this.#pools.all.map(reopen));
  }

  sync(need: Need): Promise<void> | undefined {
    if (need === 'call') return this.#syncForCall().catch(this.#rethrow);
    if (this.catalog) {
      const pending = need === 'greeting' ? undefined : this.#keeper.pending(need, this.#connection);
      return pending && within(REFRESH_WAIT, pending);
    }
    const { hostDeadline } = this;
    const { limits } = this.context;
    const isList = need !== 'greeting';
    const bound = isList ? limits.listWait : Math.min(GREETING_WAIT, limits.listWait);
    return this.#awaitFirstLoad(bound, isList, hostDeadline?.());
  }

  /** Starts a server that has no catalog, and settles when it has one or has failed. */
  loadCatalog(): Promise<void> {
    return this.#load().done;
  }

  /** Remembers that it is not worth waiting for, if its first start is still under way. */
  noteSilence(): void {
    const load = this.#firstLoad;
    if (!load || load.isDone || this.catalog) return;
    const waited = Math.round((Date.now() - load.startedAt) / 100) * 100;
    this.#failures.noteSilence(`It had not answered after ${formatDuration(waited)}.`);
  }

  /** Whether it gave no answer at all when it was last waited for. */
  get hasHung(): boolean {
    return this.#failures.last?.cost === 'hung';
  }

  handle(call: RoutedCall): Promise<RawObject> {
    const run = () => this.#pools.of(call.context, call.context).run(call);
    return (call.tool && this.context.pins.blocks ? this.#vet(call.tool.key).then(run) : run()).catch(this.#rethrow);
  }

  watch(topic: Topic, requester: Requester, listener: (params: RawObject) => void): Promise<Undo> {
    const own = requester.session ? 'legacy' : 'modern';
    return this.#pools
      .of(requester)
      .subscribe(topic, (params, era = own) => era === own && listener(params))
      .catch(this.#rethrow);
  }

  async setLogLevel(requester: Requester, level: LogLevel): Promise<void> {
    const { session } = requester;
    if (!session) return;
    const { subscriptions } = this.#pools.of(requester);
    if (!subscriptions.hasLevel(session.id)) session.onEnd(() => subscriptions.dropLevel(session.id));
    await within(REFRESH_WAIT, subscriptions.setLevel(session.id, level));
  }

  tell(requester: Requester, method: string, params: RawObject): void {
    const hearsItsRoots = !this.config.roots && (this.config.isolation !== 'shared' || requester.caller === OWNER);
    if (method === 'notifications/roots/list_changed' && !hearsItsRoots) return;
    for (const connection of this.#pools.existing(requester)?.connections ?? []) connection.tell?.(method, params);
  }

  /** Until it has been ready or has failed here, it shows the failure of an earlier run. */
  status(): ServerStatus {
    const status = this.#ownStatus();
    const { last } = this.#failures;
    if (!last || status.error || (status.state === 'ready' && this.catalog)) return status;
    return {
      ...status,
      error: last.error,
      lastFailure: { at: new Date(last.at).toISOString(), recovered: last.recovered },
      stderr: status.stderr?.length ? status.stderr : last.stderr,
    };
  }

  #ownStatus(): ServerStatus {
    const supervisors = this.#pools.all.flatMap((pool) => pool.supervisors);
    const best = bestOf(supervisors);
    return {
      name: this.name,
      state: best?.state ?? 'idle',
      tools: this.catalog?.tools.length ?? 0,
      usable: this.catalog !== undefined && !this.#keeper.fault,
      ...troubleOf(this.#keeper, best, (text) => this.context.redactor.redact(text)),
      ...(this.context.isAttached && { attached: true }),
      revision: best?.connection?.introduction.revision,
      running: supervisors.filter(({ connection }) => connection).length,
      ...(this.catalog?.withheld.length && { withheld: this.catalog.withheld }),
      ...(this.context.pins.flags.length > 0 && { flagged: this.context.pins.flags }),
      stderr: [...this.context.log.tail],
    };
  }

  async drained(): Promise<void> {
    await Promise.all(this.#pools.all.map((pool) => pool.drained()));
  }

  async close(): Promise<void> {
    this.#reviewFailure();
    this.#closed = true;
    await this.#pools.close();
    this.#keeper.close();
    await this.context.close();
  }

  pinsSaved(): Promise<unknown> {
    return this.context.pins.saving;
  }

  get #connection(): Connection | undefined {
    return this.#pools.all.flatMap((pool) => pool.connections)[0];
  }

  #load(): FirstLoad {
    if (this.#firstLoad) return this.#firstLoad;
    const load = { startedAt: Date.now(), isDone: false, isAwaited: !this.#failures.wastedWait };
    const done = this.#read()
      .catch(() => undefined)
      .then(() => {
        load.isDone = true;
        this.#reviewFailure(Date.now() - load.startedAt);
      });
    return (this.#firstLoad = Object.assign(load, { done }));
  }

  /** The start goes on after the wait, and its lists are announced when they come. */
  async #awaitFirstLoad(bound: number, isList: boolean, sooner?: Promise<void>): Promise<void> {
    const { startedAt, done, isAwaited } = this.#load();
    if (isAwaited) {
      await within(startedAt + bound - Date.now(), sooner ? Promise.race([done, sooner]) : done);
      this.noteSilence();
    }
    this.#missed ||= isList && !this.catalog;
  }

  #reviewFailure(firstStartTook?: number): void {
    if (this.#closed) return;
    const status = this.#ownStatus();
    // The gateway that runs an attached server keeps its failures.
    if (status.error && !this.context.isAttached)
      this.#failures.note(status, status.usable ? undefined : firstStartTook);
    else if (status.state === 'ready' && status.usable) this.#failures.clear();
  }

  async #read(): Promise<void> {
    if (!this.#connection) await this.#pools.shared.ready().catch(beforeAnyCall);
    await this.#reading;
  }

  /** The catalog that a call was routed by may be a cached one, from before the tool changed. */
  async #vet(tool: string): Promise<void> {
    await this.#read();
    const withheld = this.catalog?.withheld.find(({ list, name }) => list === 'tools' && name === tool);
    if (withheld) throw invalidParams(`The tool "${tool}" is withheld: ${withheld.reason}.`);
  }

  /** A name that is not in the catalog may be in the server, if the catalog is cached or is being read. */
  async #syncForCall(): Promise<void> {
    await (this.#reading && this.catalog ? this.#reading : this.#read());
    await within(
      REFRESH_WAIT,
      Promise.all(LIST_FAMILIES.flatMap((family) => this.#keeper.pending(family, this.#connection) ?? [])),
    );
    const fault = this.#keeper.fault ?? (this.catalog ? undefined : 'went away while it was listing its tools');
    if (fault) throw new ServerFailure('unreachable', fault);
  }

  #publish(unfiltered: Catalog, families: readonly ListFamily[], fresh = false): void {
    const first = !this.catalog && !this.#missed;
    this.#unfiltered = unfiltered;
    this.catalog = this.context.pins.screen(filterTools(unfiltered, this.config, this.context.shared.spell), fresh);
    this.events.changed.emit({ families, first });
  }

  readonly #rethrow = (error: unknown): never => {
    throw error instanceof ServerFailure
      ? error.toRpcError(this.name, (text) => this.context.redactor.redact(text))
      : error;
  };
}

/** A server that ended as it started has run no call, and its caller must not be told that it may have. */
function beforeAnyCall(error: unknown): never {
  const isLost = error instanceof ServerFailure && error.kind === 'lost';
  throw isLost ? new ServerFailure('unreachable', error.message, error.details) : error;
}
