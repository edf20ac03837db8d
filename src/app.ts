import { join } from 'node:path';
import { BuiltIns } from './built-ins.js';
import type { ConfigDraft } from './config/edit/config-draft.js';
import { hubAddress } from './config/hub-address.js';
import { LiveConfig } from './config/live-config.js';
import { inlineConfig, loadConfig, type Config } from './config/load-config.js';
import { findLocations, type Environment, type Locations } from './config/locations.js';
import { formatProblem } from './config/problems.js';
import { ancestry, realPath } from './config/self-entry.js';
import { stampOf, watchFile } from './config/watch-file.js';
import { ServerSet, type Owner, type ServerSetParts } from './downstream/server-set.js';
import type { ServerStatus } from './downstream/server-status.js';
import { Files } from './files/files.js';
import { largeResultsStage } from './files/large-results.js';
import type { Viewer } from './gateway/call.js';
import { Directory } from './gateway/directory.js';
import { Gateway } from './gateway/gateway.js';
import { Models } from './llm/models.js';
import { createLogger, type Logger, type LogSettings } from './log/logger.js';
import { Redactor } from './log/redactor.js';
import { messageOf } from './protocol/rpc-error.js';
import { Edge } from './serve/edge/edge.js';
import { AuditLog } from './store/audit-log.js';
import { ListedNames } from './store/listed-names.js';
import { loadMasterKey } from './store/master-key.js';
import { durable, emptyStore, openStore, type Store } from './store/open-store.js';
import { GatewayBeacon } from './store/running-gateways.js';
import { Sealer } from './store/sealer.js';
import { Secrets } from './store/secrets.js';
import { ServerFacts } from './store/server-facts.js';
import { ServerJournal } from './store/server-journal.js';
import { ToolPins } from './store/tool-pins.js';
import { UsageRecorder } from './usage/usage-recorder.js';
import { usageReport, type ReportRequest } from './usage/usage-report.js';
import type { Listening, WaysIn } from './ways-in.js';

export interface AppOptions {
  /** The configuration file. Default: as for the command line. */
  config?: string | undefined;
  /** A configuration that is in no file. Nothing but a sign-in is stored for it. */
  inline?: object;
  /** One that has been read already, in place of what the file holds. */
  given?: Config;
  env?: Environment | undefined;
  /** For a command whose own output is what matters. A level in the configuration still wins. */
  logLevel?: LogSettings['level'];
  /** The stdio client that started us. */
  owner?: Owner;
  /** Whether to use the servers of a `trunkline serve` that is running on the same configuration. */
  borrow?: boolean;
  /** Has a person sign in to a server as soon as it asks. */
  prompt?: ServerSetParts['signIn']['prompt'];
}

/** What a running gateway tells other processes of itself. */
export interface GatewayReport {
  url: string | undefined;
  tunnels?: string[] | undefined;
  configFault: string | undefined;
  servers: ServerStatus[];
  backends: ReturnType<Models['status']>;
}

interface Foundation {
  options: AppOptions;
  env: Environment;
  locations: Locations;
  live: LiveConfig;
  redactor: Redactor;
  log: Logger;
  store: Store;
  sealer: (purpose: string) => Sealer;
  directory: Directory;
}

/** No server runs until something needs it, or `run` is called. */
export async function createApp(options: AppOptions = {}): Promise<App> {
  const { inline, env = process.env } = options;
  const locations = findLocations(options.config, env);
  const live = await LiveConfig.open(
    locations.configFile,
    async () => options.given ?? (inline ? inlineConfig(inline, env) : loadConfig(locations, env)),
  );

  const redactor = new Redactor();
  redactor.add(live.current.secrets);
  const log = createLogger(() => {
    const { level, format } = live.current.log;
    return { level: level === 'info' ? (options.logLevel ?? level) : level, format };
  }, redactor);
  for (const warning of live.current.warnings) log.warn(formatProblem(warning));

  const masterKey = loadMasterKey(locations.stateFolder, env);
  const store = inline ? emptyStore() : await openStore(locations.stateFolder);
  if (store.fault) log.error(`${store.fault} Calls are relayed, but usage and catalogs are not kept.`);
  else if (!masterKey.lasting)
    log.error(`The master key in ${locations.stateFolder} cannot be read, so sessions will not survive a restart.`);

  const sealer = (purpose: string) => new Sealer(masterKey.key, purpose);
  const directory = await Directory.open(new ListedNames(store.db), log);
  const app = new App({ options, env, locations, live, redactor, log, store, sealer, directory });
  await app.apply(live.current, () => undefined, false);
  return app;
}

/** A gateway, wired together. That is done only here, in `built-ins.ts` and in `ways-in.ts`. */
export class App {
  readonly locations: Locations;
  readonly log: Logger;
  readonly store: Store;
  readonly journal: ServerJournal;
  readonly servers: ServerSet;
  readonly gateway: Gateway;
  readonly edge: Edge;
  readonly models: Models;
  readonly audit: AuditLog;

  readonly #recorder: UsageRecorder;
  readonly #builtIns: BuiltIns;
  readonly #files: Files;
  /** Listeners and watchers. They are closed once the calls have drained. */
  readonly #opened: { close(): unknown }[] = [];
  #ways: WaysIn | undefined;
  #beacon: GatewayBeacon | undefined;
  #closing: Promise<void> | undefined;

  constructor(private readonly foundation: Foundation) {
    const { options, env, log, store, sealer, redactor, directory } = foundation;
    const { limits, file } = this.config;
    ({ locations: this.locations, log: this.log, store: this.store } = foundation);

    this.audit = new AuditLog(this.locations.stateFolder, (message) => log.error(message));
    this.journal = new ServerJournal(store.db);
    this.#recorder = new UsageRecorder(store.db, () => this.config.usage.retention, log);
    const settings = () => this.config.files;
    this.#files = new Files({
      root: join(this.locations.stateFolder, 'files'),
      settings,
      sealer: sealer('file link'),
      baseUrl: () => this.config.publicUrl ?? this.#ways?.linkUrl,
    });
    this.gateway = new Gateway({
      largeResults: largeResultsStage(this.#files, settings, log),
      directory,
      taskSealer: sealer('task id'),
      record: this.#recorder.record,
      settings: () => this.config,
    });
    this.edge = new Edge({ gateway: this.gateway, limits, log, sealer });
    this.models = new Models({
      ...{ store, log, config: () => this.config, configFile: realPath(file), sealer: sealer('deferred request') },
      recordCall: (row) => this.#recorder.recordModel('model_calls', row),
      recordRequest: (row) => this.#recorder.recordModel('model_requests', row),
      redact: (text) => redactor.redact(text),
    });
    const signInStore = options.inline ? () => openStore(this.locations.stateFolder) : store;
    this.servers = new ServerSet({
      sampler: this.models,
      ...{ limits, log, redactor, env, journal: this.journal, owner: options.owner },
      childEnv: ancestry(file, env),
      facts: new ServerFacts(store.db),
      pins: new ToolPins(store.db, realPath(file)),
      pinMode: () => this.config.pins,
      fingerprints: sealer('launch fingerprint'),
      signIn: { sealer: sealer('sign-in'), store: signInStore, prompt: options.prompt },
      hub: options.borrow ? () => this.#hubAddress() : undefined,
    });
    this.#builtIns = new BuiltIns({
      ...{ store, log, inner: this.gateway.inner, servers: this.servers, models: this.models, files: this.#files },
      ...{ env, locations: this.locations, config: () => this.config },
      commit: (...change) => this.commit(...change),
      usageReport: (request, viewer) => this.usageReport(request, viewer),
    });
  }

  get config(): Config {
    return this.foundation.live.current;
  }

  async usageReport(request: ReportRequest, viewer: Viewer): ReturnType<typeof usageReport> {
    await this.#recorder.flush();
    return usageReport(durable(this.store), request, this.#builtIns.reportPartFor(viewer));
  }

  /** Puts a configuration in force. With `warm`, new servers are started before they take over. */
  async apply(next: Config, commit: () => void, warm: boolean): Promise<void> {
    this.foundation.redactor.add(next.secrets);
    const builtIns = await this.#builtIns.prepare(next);
    await this.servers.apply(next.servers, {
      warm,
      swap: (sources) => {
        const { pins } = this.config;
        commit();
        if (pins !== next.pins) this.servers.rescreen();
        if (warm) this.audit.add('configuration reloaded');
        this.gateway.setSources([...sources, ...builtIns()]);
      },
    });
  }

  async reload(): Promise<void> {
    if (this.#closing) return;
    await this.foundation.live.reload((next, commit) => this.apply(next, commit, true), this.log);
    this.publish();
  }

  /** Writes a change to the configuration, and puts it in force. */
  async commit(draft: ConfigDraft, what: string, caller: string): Promise<void> {
    await draft.commit(what);
    this.audit.add('configuration changed', { change: what, caller });
    await this.reload();
  }

  /** Tells `status` of a change. */
  publish(): void {
    this.#beacon?.publish();
  }

  /** Begins the work of a gateway that stays: it starts servers, follows the configuration, and shows in `status`. */
  run(): void {
    const { live, env } = this.foundation;
    const { stampFile } = new Secrets(this.locations.stateFolder, env);
    const report = (): GatewayReport => ({
      url: this.#ways?.url,
      tunnels: this.#ways?.tunnelUrls,
      configFault: live.fault,
      servers: this.servers.status(),
      backends: this.models.status(),
    });
    this.#beacon = new GatewayBeacon(this.store.db, realPath(this.config.file), report);
    this.#opened.push(
      this.#beacon,
      { close: this.servers.onChange.add(this.#beacon.publish) },
      { close: live.watch(() => void this.reload()) },
      { close: watchFile(stampFile, stampOf(stampFile), () => void this.reload()) },
    );
    this.models.deferred.start();
    void this.servers.start();
  }

  /** Opens the ways in, and lends the servers to this user's stdio gateways. */
  async listen(options: Listening): Promise<WaysIn> {
    const [{ WaysIn }, { serveHub }] = await Promise.all([import('./ways-in.js'), import('./serve/serve-hub.js')]);
    const ways = (this.#ways = new WaysIn(this, { ...this.foundation, files: this.#files }, options));
    this.#opened.push(ways);
    await ways.open();
    try {
      const socket = this.#hubAddress();
      const lend: ServerSet['lend'] = async (...request) => {
        // The window may have seen a change of the file before we have.
        if (await this.foundation.live.isStale()) await this.reload();
        return this.servers.lend(...request);
      };
      const hub = socket && (await serveHub(this.edge, socket, lend, () => this.servers.status()));
      if (hub) this.#opened.push(hub);
    } catch (error) {
      this.log.warn(`Other windows will run their own servers: ${messageOf(error)}`);
    }
    return ways;
  }

  /** Lets calls finish for up to `drainTimeout`, then stops everything. Safe to repeat. */
  close(drainTimeout = this.config.limits.drainTimeout): Promise<void> {
    return (this.#closing ??= this.#close(drainTimeout));
  }

  async #close(drainTimeout: number): Promise<void> {
    await this.edge.drain(drainTimeout);
    await this.#recorder.flush();
    // Stopping the servers fails the calls that are left, which their clients must still hear.
    const stopping = this.servers.close();
    await this.edge.drain(100);
    this.edge.close();
    await Promise.all([stopping, this.models.close(), ...this.#opened.map((each) => each.close())]);
    await Promise.all([this.#recorder.flush(), this.journal.flush()]);
    await this.store.db.destroy();
  }

  #hubAddress(): string | undefined {
    return hubAddress(this.locations.stateFolder, this.foundation.sealer('hub').digest(realPath(this.config.file)));
  }
}
