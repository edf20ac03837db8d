import { howToAddServers } from './config/getting-started.js';
import { loadConfig, type Config } from './config/load-config.js';
import { findLocations, type Environment, type Locations } from './config/locations.js';
import { formatProblem } from './config/problems.js';
import { ancestry } from './config/self-entry.js';
import { ServerSet } from './downstream/server-set.js';
import { ProcessTable } from './downstream/transport/process-table.js';
import { BuiltInSource } from './gateway/built-in-source.js';
import type { Client } from './gateway/call.js';
import { Directory } from './gateway/directory.js';
import { Gateway } from './gateway/gateway.js';
import { createLogger, type Logger, type LogSettings } from './log/logger.js';
import { Redactor } from './log/redactor.js';
import { Edge } from './serve/edge/edge.js';
import type { ServedHttp } from './serve/http/serve-http.js';
import { ListedNames } from './store/listed-names.js';
import { loadMasterKey } from './store/master-key.js';
import { durable, openStore } from './store/open-store.js';
import { Sealer } from './store/sealer.js';
import { ServerFacts } from './store/server-facts.js';
import { serverStatusTool } from './tools/server-status-tool.js';
import { UsageRecorder } from './usage/usage-recorder.js';
import { usageReportTool } from './usage/usage-report-tool.js';
import { usageReport, type ReportRequest } from './usage/usage-report.js';

export interface AppOptions {
  /** The configuration file. Default: as for the command line. */
  config?: string | undefined;
  env?: Environment | undefined;
  /** For a command whose own output is what matters. The configuration's `debug` still wins. */
  logLevel?: LogSettings['level'] | undefined;
  /** The stdio client that started us, once it can be asked things outside a call. */
  ownerClient?: () => Promise<Client | undefined>;
}

export interface App {
  readonly config: Config;
  locations: Locations;
  log: Logger;
  servers: ServerSet;
  gateway: Gateway;
  edge: Edge;
  listen(address: { host: string; port: number }): Promise<ServedHttp>;
  /** Lets calls finish for up to `drainTimeout`, then stops everything. Safe to repeat. */
  close(drainTimeout?: number): Promise<void>;
}

/** Wires a gateway together. No server runs until something needs it, or `servers.start()` is called. */
export async function createApp(options: AppOptions = {}): Promise<App> {
  const env = options.env ?? process.env;
  const locations = findLocations(options.config, env);
  const config = await loadConfig(locations, env);
  const { limits } = config;

  const redactor = new Redactor();
  redactor.add(config.secrets);
  const log = createLogger(
    { ...config.log, level: config.log.level === 'info' ? (options.logLevel ?? 'info') : config.log.level },
    redactor,
  );
  for (const warning of config.warnings) log.warn(formatProblem(warning));

  const masterKey = loadMasterKey(locations.stateFolder, env);
  const sealer = (purpose: string) => new Sealer(masterKey.key, purpose);
  const store = await openStore(locations.stateFolder);
  if (store.fault) log.error(`${store.fault} Calls are relayed, but usage and catalogs are not kept.`);
  else if (!masterKey.lasting)
    log.error(`The master key in ${locations.stateFolder} cannot be read, so sessions will not survive a restart.`);

  const recorder = new UsageRecorder(store.db, () => config.usage.retention, log);
  const gateway = new Gateway({
    directory: await Directory.open(new ListedNames(store.db), log),
    taskSealer: sealer('task id'),
    record: recorder.record,
    settings: () => config,
  });
  const servers = new ServerSet({
    limits,
    log,
    redactor,
    env,
    childEnv: ancestry(config.file, env),
    processes: new ProcessTable(() => limits.processes),
    facts: new ServerFacts(store.db),
    fingerprints: sealer('launch fingerprint'),
    ownerClient: options.ownerClient ?? (() => Promise.resolve(undefined)),
  });
  const report = async (request: ReportRequest) => {
    await recorder.flush();
    return usageReport(durable(store), request);
  };
  const builtIns = new BuiltInSource([
    usageReportTool(report),
    serverStatusTool(
      () => servers.status(),
      (admin) => howToAddServers(admin ? config.file : undefined),
    ),
  ]);
  await servers.apply(config.servers, { warm: false, swap: (sources) => gateway.setSources([...sources, builtIns]) });

  const edge = new Edge({ gateway, limits, log, sealer });
  const listeners: ServedHttp[] = [];
  const listen: App['listen'] = async (address) => {
    const { serveHttp } = await import('./serve/http/serve-http.js');
    const notReady = () =>
      servers.status().flatMap(({ name, state, usable }) => (usable || state === 'disabled' ? [] : name));
    const served = await serveHttp(edge, { ...address, settings: () => config.http, notReady });
    listeners.push(served);
    return served;
  };

  let closing: Promise<void> | undefined;
  const close = async (drainTimeout: number) => {
    await edge.drain(drainTimeout);
    await recorder.flush();
    // Stopping the servers fails the calls that are left, which their clients must still hear.
    const stopping = servers.close();
    await edge.drain(100);
    edge.close();
    await Promise.all([stopping, ...listeners.map((listener) => listener.close())]);
    await recorder.flush();
    await store.db.destroy();
  };
  return {
    config,
    locations,
    log,
    servers,
    gateway,
    edge,
    listen,
    close: (drainTimeout = limits.drainTimeout) => (closing ??= close(drainTimeout)),
  };
}
