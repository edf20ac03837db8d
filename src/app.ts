import type { Config } from './config/load-config.js';
import { realPath } from './config/real-path.js';
import { scopeOf } from './store/dialects.js';
import { openStore } from './store/open-store.js';
import { GatewayHeartbeat } from './store/running-gateways.js';
import { layFoundation, type AppOptions } from './wiring/foundation.js';
import { reportOf } from './wiring/gateway-report.js';
import type { Inbound, Listening } from './wiring/inbound.js';
import { buildParts, type Parts } from './wiring/parts.js';
import { Reloader } from './wiring/reloader.js';
import { RestrictionWarnings } from './wiring/restriction-warnings.js';

/** No server runs until something needs it, or `run` is called. */
export async function createApp(options: AppOptions = {}): Promise<App> {
  const parts = await buildParts(await layFoundation(options));
  const reloader = new Reloader(parts);
  await reloader.load();
  return new App(parts, reloader);
}

/** A gateway's life: it starts, listens, follows its configuration, and stops. */
export class App {
  /** Listeners and watchers. They are closed once the calls have drained. */
  readonly #opened: { close(): unknown }[] = [];
  #inbound: Inbound | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    readonly parts: Parts,
    private readonly reloader: Reloader,
  ) {}

  get config(): Config {
    return this.parts.config();
  }

  reload(): Promise<void> {
    return this.reloader.reload();
  }

  /** As `parts.keyFault`, for the state folder's database, which a configuration that is in no file does not open. */
  async storedKeyFault(): Promise<string | undefined> {
    const { db } = await openStore(this.parts.locations.stateFolder);
    return (await this.parts.sealersFor(db).finally(() => db.destroy())).fault;
  }

  /** Begins the work of a gateway that stays: it starts servers, follows the configuration, and shows in `status`. */
  run(): void {
    const { parts, reloader } = this;
    const { store, servers, models, observers, addresses, options } = parts;
    const heartbeat = new GatewayHeartbeat(store.db, scopeOf(store.db, realPath(this.config.file)), () =>
      reportOf(parts),
    );
    const warnings = new RestrictionWarnings(parts);
    const undos = [
      servers.onChange.add(warnings.check),
      servers.onChange.add(heartbeat.publish),
      addresses.onChange.add(heartbeat.publish),
      reloader.onReload.add(() => observers.run()),
      reloader.onReload.add(warnings.check),
      reloader.onReload.add(heartbeat.publish),
      reloader.follow(),
    ];
    this.#opened.push(heartbeat, warnings, ...undos.map((close) => ({ close })));
    observers.run();
    warnings.check();
    if (options.role !== 'registry') models.deferred.start();
    void servers.start();
  }

  /** Opens the listeners, and lets this user's stdio gateways attach to the servers. */
  async listen(options: Listening): Promise<Inbound> {
    const [{ Inbound }, { ClusterNode }] = await Promise.all([
      import('./wiring/inbound.js'),
      import('./wiring/cluster-node.js'),
    ]);
    const node = await ClusterNode.open(this.parts, this.reloader);
    const inbound = new Inbound(this.parts, this.reloader, node, options);
    this.#inbound = inbound;
    this.#opened.push(inbound, node);
    await inbound.open();
    return inbound;
  }

  /** Lets calls finish for up to `drainTimeout`, then stops everything. Safe to repeat. */
  close(drainTimeout = this.config.limits.drainTimeout): Promise<void> {
    return (this.#closing ??= this.#close(drainTimeout));
  }

  async #close(drainTimeout: number): Promise<void> {
    const { edge, observers, servers, models, serverLogs, audit, store, bus } = this.parts;
    this.reloader.close();
    if (edge.isNode) await this.#inbound?.leave();
    await edge.drain(drainTimeout);
    await Promise.all([observers.flush(), observers.stopAlerts()]);
    // Stopping the servers fails the calls that are left, which their clients must still hear.
    const stopping = servers.close();
    await edge.drain(100);
    edge.close();
    await Promise.all([stopping, models.close(), ...this.#opened.map((each) => each.close())]);
    await Promise.all([observers.close(), serverLogs.flush(), audit.flush()]);
    await Promise.all([store.db.destroy(), bus.close()]);
  }
}
