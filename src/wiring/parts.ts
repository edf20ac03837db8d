import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { attachAddress } from '../config/attach-address.js';
import type { Config } from '../config/load-config.js';
import { realPath } from '../config/real-path.js';
import { ancestry } from '../config/self-entry.js';
import { ToolPins } from '../downstream/catalog/tool-pins.js';
import { ServerFacts } from '../downstream/server-facts.js';
import { ServerSet } from '../downstream/server-set.js';
import { Files } from '../files/files.js';
import { largeResultsStage } from '../files/large-results.js';
import { Disclosure } from '../gateway/disclosure.js';
import { Gateway } from '../gateway/gateway.js';
import { Models } from '../llm/models.js';
import { Edge } from '../serve/edge/edge.js';
import { AuditLog } from '../store/audit-log.js';
import { isPostgres, scopeOf } from '../store/dialects.js';
import { openStore } from '../store/open-store.js';
import { ServerLogStore } from '../store/server-log-store.js';
import { Addresses } from './addresses.js';
import type { Foundation } from './foundation.js';
import { Observers } from './observers.js';

/** The parts of a gateway. They are made once, and follow the configuration that is in force. */
export interface Parts extends Foundation {
  config: () => Config;
  addresses: Addresses;
  /** Where a `serve` on this configuration lets stdio gateways attach. Nothing if there is no safe place. */
  attachSocket: () => string | undefined;
  audit: AuditLog;
  serverLogs: ServerLogStore;
  pins: ToolPins;
  files: Files;
  observers: Observers;
  gateway: Gateway;
  edge: Edge;
  models: Models;
  servers: ServerSet;
}

export async function buildParts(foundation: Foundation): Promise<Parts> {
  const { options, env, locations, live, log, store, sealer, redactor, directory, bus } = foundation;
  const config = () => live.current;
  const { limits, file } = config();
  const scope = scopeOf(store.db, realPath(file));
  const addresses = new Addresses();
  // The purpose is part of the socket's name, which gateways of other releases must arrive at too.
  const attachSocket = () => attachAddress(locations.stateFolder, sealer('hub').digest(realPath(file)));
  const observers = new Observers({
    config,
    store,
    log,
    servers: () => servers.status(),
    backends: () => models.status(),
  });
  const trace = await observers.export(env);

  const audit = new AuditLog(locations.stateFolder, (message) => log.error(message), store.db);
  const serverLogs = new ServerLogStore(store.db);
  const pins = new ToolPins(store.db, scope, store.fault);
  const fileSettings = () => config().files;
  const files = new Files({
    root: join(locations.stateFolder, 'files'),
    db: isPostgres(store.db) ? store.db : undefined,
    settings: fileSettings,
    sealer: sealer('file link'),
    baseUrl: () => config().publicUrl ?? addresses.linkUrl,
  });
  const disclosure = new Disclosure({
    config,
    stateFolder: locations.stateFolder,
    redactor,
    log,
  });
  const gateway = new Gateway({
    disclosure,
    largeResults: largeResultsStage(files, fileSettings, log),
    directory,
    taskSealer: sealer('task id'),
    recordToolCall: observers.recordToolCall,
    trace,
    bus,
    log,
    settings: config,
  });
  const edge = new Edge({
    gateway,
    limits,
    log,
    sealer,
    isNode: bus.isShared || isPostgres(store.db),
    isolatesSessions: () => config().servers.some((server) => 'launch' in server && server.isolation === 'session'),
  });
  const models: Models = new Models({
    store,
    log,
    config,
    configFile: scope,
    bus,
    sealer: sealer('deferred request'),
    recordModelCall: observers.recordModelCall,
    recordModelRequest: observers.recordModelRequest,
    redact: (text) => redactor.redact(text),
  });
  const signInStore = options.inline ? () => openStore(locations.stateFolder) : store;
  const servers: ServerSet = new ServerSet({
    sampler: disclosure.sampler(models),
    work: gateway.work,
    spell: (server, tools) => directory.spellingsOf(server, tools, config().maxNameLength),
    limits,
    log,
    redactor,
    env,
    serverLogs,
    owner: options.owner,
    childEnv: ancestry(file, env),
    facts: new ServerFacts(store.db),
    pins,
    pinMode: () => config().pins,
    fingerprints: sealer('launch fingerprint'),
    signIn: {
      sealer: options.inline ? async (db) => (await foundation.sealersFor(db)).sealer('sign-in') : sealer('sign-in'),
      store: signInStore,
      storeExists: () => existsSync(join(locations.stateFolder, 'trunkline.db')),
      prompt: options.prompt,
    },
    offers: options.offers,
    attachAddress: options.attach ? attachSocket : undefined,
  });
  return {
    ...foundation,
    config,
    addresses,
    attachSocket,
    audit,
    serverLogs,
    pins,
    files,
    observers,
    gateway,
    edge,
    models,
    servers,
  };
}
