import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { EditConfig } from '../config/edit/config-draft.js';
import { attachAddress } from '../config/attach-address.js';
import type { Config } from '../config/load-config.js';
import type { Locations } from '../config/locations.js';
import { realPath } from '../config/real-path.js';
import { ancestry } from '../config/self-entry.js';
import { ServerSet } from '../downstream/server-set.js';
import { Files } from '../files/files.js';
import { largeResultsStage } from '../files/large-results.js';
import type { Stage, Requester } from '../gateway/call.js';
import { Disclosure } from '../gateway/disclosure.js';
import { Gateway } from '../gateway/gateway.js';
import { Models } from '../llm/models.js';
import type { Logger } from '../log/logger.js';
import { Edge } from '../serve/edge/edge.js';
import { AuditLog } from '../store/audit-log.js';
import { isPostgres, scopeOf } from '../store/dialects.js';
import { durable, openStore, type Store } from '../store/open-store.js';
import { ServerFacts } from '../downstream/server-facts.js';
import { ServerLogStore } from '../store/server-log-store.js';
import { ToolPins } from '../downstream/catalog/tool-pins.js';
import { usageReport, type ReportRequest } from '../usage/usage-report.js';
import { BuiltIns } from './built-ins.js';
import type { Foundation } from './foundation.js';
import type { Observers } from './observers.js';

/** A gateway's parts, wired together. That is done only in this folder and in `app.ts`. */
export abstract class Core {
  readonly locations: Locations;
  readonly log: Logger;
  readonly store: Store;
  /** Set if the master key does not open what is stored. */
  readonly keyFault: string | undefined;
  readonly serverLogs: ServerLogStore;
  readonly servers: ServerSet;
  readonly gateway: Gateway;
  readonly edge: Edge;
  readonly models: Models;
  readonly audit: AuditLog;
  readonly pins: ToolPins;

  protected readonly builtIns: BuiltIns;
  protected readonly files: Files;

  constructor(
    protected readonly foundation: Foundation,
    readonly observers: Observers,
    trace: Stage | undefined,
  ) {
    const { options, env, log, store, sealer, redactor, directory, bus } = foundation;
    const { limits, file } = this.config;
    const scope = scopeOf(store.db, realPath(file));
    ({ locations: this.locations, log: this.log, store: this.store, keyFault: this.keyFault } = foundation);

    this.audit = new AuditLog(this.locations.stateFolder, (message) => log.error(message), store.db);
    this.serverLogs = new ServerLogStore(store.db);
    this.pins = new ToolPins(store.db, scope, store.fault);
    const settings = () => this.config.files;
    this.files = new Files({
      root: join(this.locations.stateFolder, 'files'),
      db: isPostgres(store.db) ? store.db : undefined,
      settings,
      sealer: sealer('file link'),
      baseUrl: () => this.config.publicUrl ?? this.linkUrl,
    });
    const disclosure = new Disclosure({
      config: () => this.config,
      stateFolder: this.locations.stateFolder,
      redactor,
      log,
    });
    this.gateway = new Gateway({
      disclosure,
      largeResults: largeResultsStage(this.files, settings, log),
      directory,
      taskSealer: sealer('task id'),
      recordToolCall: observers.recordToolCall,
      trace,
      bus,
      log,
      settings: () => this.config,
    });
    this.edge = new Edge({
      gateway: this.gateway,
      limits,
      log,
      sealer,
      isNode: bus.isShared || isPostgres(store.db),
      isolatesSessions: () =>
        this.config.servers.some((server) => 'launch' in server && server.isolation === 'session'),
    });
    this.models = new Models({
      store,
      log,
      config: () => this.config,
      configFile: scope,
      bus,
      sealer: sealer('deferred request'),
      recordModelCall: observers.recordModelCall,
      recordModelRequest: observers.recordModelRequest,
      redact: (text) => redactor.redact(text),
    });
    const signInStore = options.inline ? () => openStore(this.locations.stateFolder) : store;
    this.servers = new ServerSet({
      sampler: disclosure.sampler(this.models),
      work: this.gateway.work,
      spell: (server, tools) => directory.spellingsOf(server, tools, this.config.maxNameLength),
      limits,
      log,
      redactor,
      env,
      serverLogs: this.serverLogs,
      owner: options.owner,
      childEnv: ancestry(file, env),
      facts: new ServerFacts(store.db),
      pins: this.pins,
      pinMode: () => this.config.pins,
      fingerprints: sealer('launch fingerprint'),
      signIn: {
        sealer: options.inline ? async (db) => (await foundation.sealersFor(db)).sealer('sign-in') : sealer('sign-in'),
        store: signInStore,
        storeExists: () => existsSync(join(this.locations.stateFolder, 'trunkline.db')),
        prompt: options.prompt,
      },
      offers: options.offers,
      attachAddress: options.attach ? () => this.attachAddress() : undefined,
    });
    this.builtIns = new BuiltIns({
      store,
      log,
      inner: this.gateway.inner,
      servers: this.servers,
      models: this.models,
      files: this.files,
      env,
      locations: this.locations,
      config: () => this.config,
      edit: (...change) => this.edit(...change),
      usageReport: (request, requester) => this.usageReport(request, requester),
    });
  }

  /** As `keyFault`, for the state folder's database, which a configuration that is in no file does not open. */
  async storedKeyFault(): Promise<string | undefined> {
    const { db } = await openStore(this.locations.stateFolder);
    return (await this.foundation.sealersFor(db).finally(() => db.destroy())).fault;
  }

  get config(): Config {
    return this.foundation.live.current;
  }

  async usageReport(request: ReportRequest, requester: Requester): ReturnType<typeof usageReport> {
    await this.observers.flush();
    return usageReport(durable(this.store), request, this.builtIns.reportPartFor(requester));
  }

  abstract edit(...change: Parameters<EditConfig>): Promise<void>;

  /** Where links to files lead, if this process serves them. */
  protected abstract get linkUrl(): string | undefined;

  protected attachAddress(): string | undefined {
    return attachAddress(this.locations.stateFolder, this.foundation.sealer('hub').digest(realPath(this.config.file)));
  }
}
