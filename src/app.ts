import { hostname } from 'node:os';
import type { EditConfig } from './config/edit/config-draft.js';
import type { Config } from './config/load-config.js';
import { realPath } from './config/real-path.js';
import { stampOf, watchFile } from './config/watch-file.js';
import type { ServerSet } from './downstream/server-set.js';
import type { ServerStatus } from './downstream/server-status.js';
import { NODE } from './lifetime/node-id.js';
import type { Models } from './llm/models.js';
import { scopeOf } from './store/dialects.js';
import { GatewayBeacon } from './store/running-gateways.js';
import { Secrets } from './store/secrets.js';
import { messageOf } from './text/message-of.js';
import { Core } from './wiring/core.js';
import { layFoundation, type AppOptions } from './wiring/foundation.js';
import { Observers } from './wiring/observers.js';
import { RestrictionWarnings } from './wiring/restriction-warnings.js';
import type { Listening, Inbound } from './wiring/inbound.js';

/** What a running gateway tells other processes of itself. */
export interface GatewayReport {
  url: string | undefined;
  node?: string;
  file?: string;
  role?: AppOptions['role'];
  tunnels?: string[] | undefined;
  configFault: string | undefined;
  servers: ServerStatus[];
  backends: ReturnType<Models['status']>;
}

/** No server runs until something needs it, or `run` is called. */
export async function createApp(options: AppOptions = {}): Promise<App> {
  const foundation = await layFoundation(options);
  const { live, store, log, env } = foundation;
  const observers = new Observers({
    config: () => live.current,
    store,
    log,
    servers: () => app.servers.status(),
    backends: () => app.models.status(),
  });
  const app: App = new App(foundation, observers, await observers.export(env));
  await app.apply(live.current, () => undefined, false);
  return app;
}

/** A gateway's life: it starts, listens, follows its configuration, and stops. */
export class App extends Core {
  /** Listeners and watchers. They are closed once the calls have drained. */
  readonly #opened: { close(): unknown }[] = [];
  readonly #warnings = new RestrictionWarnings(this);
  #edit: EditConfig | undefined;
  #inbound: Inbound | undefined;
  #beacon: GatewayBeacon | undefined;
  #closing: Promise<void> | undefined;

  /** Why the file as it now stands is not in force. */
  get configFault(): string | undefined {
    return this.foundation.live.fault;
  }

  /** Puts a configuration in force. With `warm`, new servers are started before they take over. */
  async apply(next: Config, commit: () => void, warm: boolean): Promise<void> {
    this.foundation.redactor.add(next.secrets);
    const builtIns = await this.builtIns.prepare(next);
    await this.servers.apply(this.foundation.options.role === 'registry' ? [] : next.servers, {
      warm,
      swap: (sources) => {
        const before = this.config;
        commit();
        if (before.pins !== next.pins || before.maxNameLength !== next.maxNameLength) this.servers.rescreen();
        if (before !== next) this.audit.add('configuration reloaded');
        this.gateway.setSources([...sources, ...builtIns()]);
      },
    });
  }

  async reload(): Promise<void> {
    if (this.#closing) return;
    const { live, source } = this.foundation;
    await live.reload((next, commit) => this.apply(next, commit, true).catch(source.retryAfter), this.log);
    if (this.#beacon) this.observers.run();
    this.#warnings.check();
    this.publish();
  }

  /** Tells this node's file from those of the others. */
  get fileId(): string {
    return `${hostname()}:${realPath(this.config.file)}`;
  }

  async edit(...change: Parameters<EditConfig>): Promise<void> {
    const { configEditor } = await import('./wiring/config-editor.js');
    return (this.#edit ??= configEditor(this, this.foundation))(...change);
  }

  /** Puts a new process in a server's place, as a change of its entry would. */
  restart(server: string): Promise<void> {
    return this.foundation.live.inTurn(async () => {
      this.servers.discard(server);
      await this.apply(this.config, () => undefined, true);
      await this.gateway.inner.directory
        .server(server)
        ?.sync?.('call')
        ?.catch(() => undefined);
    });
  }

  /** Tells `status` of a change. */
  publish(): void {
    this.#beacon?.publish();
  }

  /** Begins the work of a gateway that stays: it starts servers, follows the configuration, and shows in `status`. */
  run(): void {
    const { live, env, options, source } = this.foundation;
    const { stampFile } = new Secrets(this.locations.stateFolder, env);
    const report = (): GatewayReport => ({
      url: this.#inbound?.url,
      node: NODE,
      file: this.fileId,
      role: options.role,
      tunnels: this.#inbound?.tunnelUrls,
      configFault: live.fault,
      servers: this.servers.status(),
      backends: this.models.status(),
    });
    this.#beacon = new GatewayBeacon(this.store.db, scopeOf(this.store.db, realPath(this.config.file)), report);
    this.#opened.push(
      this.#beacon,
      this.#warnings,
      { close: this.servers.onChange.add(this.#warnings.check) },
      { close: this.servers.onChange.add(this.#beacon.publish) },
      {
        close: source.follow(
          () => this.config.cluster.pollInterval,
          () => this.reload(),
        ),
      },
      { close: live.watch(() => void this.reload()) },
      { close: watchFile(stampFile, stampOf(stampFile), () => void this.reload()) },
    );
    this.observers.run();
    this.#warnings.check();
    if (options.role !== 'registry') this.models.deferred.start();
    void this.servers.start();
  }

  /** Opens the listeners, and lets this user's stdio gateways attach to the servers. */
  async listen(options: Listening): Promise<Inbound> {
    const [{ Inbound }, { ClusterNode }, { serveAttach }] = await Promise.all([
      import('./wiring/inbound.js'),
      import('./wiring/cluster-node.js'),
      import('./serve/serve-attach.js'),
    ]);
    const node = await ClusterNode.open(this, this.foundation);
    const inbound = (this.#inbound = new Inbound(this, { ...this.foundation, files: this.files, node }, options));
    this.#opened.push(inbound, node);
    await inbound.open();
    try {
      const socket = this.attachAddress();
      const acceptAttach: ServerSet['acceptAttach'] = async (...request) => {
        // The window may have seen a change of the file before we have.
        if (await this.foundation.live.isStale()) await this.reload();
        return this.servers.acceptAttach(...request);
      };
      const attachSocket = socket && (await serveAttach(this.edge, socket, acceptAttach, () => this.servers.status()));
      if (attachSocket) this.#opened.push(attachSocket);
    } catch (error) {
      this.log.warn(`Other windows will run their own servers: ${messageOf(error)}`);
    }
    return inbound;
  }

  /** Lets calls finish for up to `drainTimeout`, then stops everything. Safe to repeat. */
  close(drainTimeout = this.config.limits.drainTimeout): Promise<void> {
    return (this.#closing ??= this.#close(drainTimeout));
  }

  async #close(drainTimeout: number): Promise<void> {
    if (this.edge.isNode) await this.#inbound?.leave();
    await this.edge.drain(drainTimeout);
    await Promise.all([this.observers.flush(), this.observers.stopAlerts()]);
    // Stopping the servers fails the calls that are left, which their clients must still hear.
    const stopping = this.servers.close();
    await this.edge.drain(100);
    this.edge.close();
    await Promise.all([stopping, this.models.close(), ...this.#opened.map((each) => each.close())]);
    await Promise.all([this.observers.close(), this.serverLogs.flush(), this.audit.flush()]);
    await Promise.all([this.store.db.destroy(), this.foundation.bus.close()]);
  }

  protected get linkUrl(): string | undefined {
    return this.#inbound?.linkUrl;
  }
}
