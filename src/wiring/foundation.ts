import { LiveConfig } from '../config/live-config.js';
import { configLoader, inlineConfig, type Config } from '../config/load-config.js';
import { findLocations, type Environment, type Locations } from '../config/locations.js';
import { formatProblem, UsageError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { stampOf } from '../config/watch-file.js';
import type { Owner } from '../downstream/server-context.js';
import type { ServerSetParts } from '../downstream/server-set.js';
import { Directory } from '../gateway/directory.js';
import { ListedNames } from '../gateway/listed-names.js';
import { memory } from '../lifetime/memory-budget.js';
import { Logger, type LogSettings } from '../log/logger.js';
import { Redactor } from '../log/redactor.js';
import { setParsedSizeLimit } from '../protocol/parsed-size.js';
import type { Bus } from '../store/bus/bus.js';
import { LocalBus } from '../store/bus/local-bus.js';
import { isPostgres } from '../store/dialects.js';
import { loadMasterKey } from '../store/master-key.js';
import { emptyStore, openStore, type Store } from '../store/open-store.js';
import { adoptRestored } from '../store/restored-scope.js';
import type { Sealer } from '../store/sealer.js';
import { sealersFor } from '../store/sealers.js';
import { Secrets } from '../store/secrets.js';
import { messageOf } from '../text/message-of.js';
import { ConfigSource, type Role } from './config-source.js';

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
  attach?: boolean;
  /** Whether its client is offered a server. Any other is started only by a call that needs it, as a wrapper's may. */
  offers?: (server: string) => boolean;
  role?: Role | undefined;
  /** Whether it is to stay, and so waits for a store that is unavailable. */
  isPatient?: boolean;
  /** Has a person sign in to a server as soon as it asks. */
  prompt?: ServerSetParts['signIn']['prompt'];
}

export interface Foundation {
  options: AppOptions;
  env: Environment;
  locations: Locations;
  live: LiveConfig;
  redactor: Redactor;
  log: Logger;
  store: Store;
  sealer: (purpose: string) => Sealer;
  keyFault: string | undefined;
  /** Checks the master key against another database than `store`. */
  sealersFor: (db: Store['db']) => ReturnType<typeof sealersFor>;
  directory: Directory;
  bus: Bus;
  source: ConfigSource;
}

/** What all else is built on: the configuration, the log, the keys and the store. */
export async function layFoundation(options: AppOptions): Promise<Foundation> {
  const { inline, given, role, env = process.env } = options;
  const locations = findLocations(options.config, env);
  const { stateFolder, configFile } = locations;
  const secrets = new Secrets(stateFolder, env);
  const loadFile = configLoader(locations, env);
  const loadOwn = async () => given ?? (inline ? inlineConfig(inline, env) : loadFile());
  const stamp = stampOf(configFile);
  const own = await loadOwn().catch(async (error: unknown) => {
    // A new node's file may name a secret that only the store has yet.
    const url = inline ? undefined : await (await import('../config/store-url.js')).storeUrlOf(locations, env);
    if (!url || !messageOf(error).includes('${secret:')) throw error;
    const { db } = await (
      await import('../store/open-postgres.js')
    ).openPostgres(url, { masterKey: loadMasterKey(stateFolder, env).key });
    await (await import('../store/shared-secrets.js')).shareSecrets(db, secrets).finally(() => db.destroy());
    return loadOwn();
  });
  if (role && !own.store) throw new UsageError(`--role ${role} needs a "store" that the nodes share.`);
  const live: LiveConfig = new LiveConfig(own, stamp, () => source.load());

  const redactor = new Redactor();
  redactor.add(own.secrets);
  const logSettings: LogSettings = {
    get level() {
      const { level } = live.current.log;
      return level === 'info' ? (options.logLevel ?? level) : level;
    },
    get format() {
      return live.current.log.format;
    },
  };
  const log = new Logger(logSettings, redactor);
  const newsOf = (service: string) => (fault?: string) => (fault ? log.error(fault) : log.info(`${service} is back.`));

  const masterKey = loadMasterKey(stateFolder, env);
  const store = own.store
    ? await (
        await import('../store/open-postgres.js')
      ).openPostgres(own.store, {
        masterKey: masterKey.key,
        onChange: options.isPatient ? newsOf('PostgreSQL') : undefined,
      })
    : inline
      ? emptyStore()
      : await openStore(stateFolder);
  if (store.fault) log.error(`${store.fault} Calls are relayed, but usage and catalogs are not kept.`);
  else if (!masterKey.lasting)
    log.error(`The master key in ${stateFolder} cannot be read, so sessions will not survive a restart.`);
  if (store.warning) log.warn(store.warning);
  const { sealer, fault: keyFault } = await sealersFor(store.db, stateFolder, masterKey.key);
  if (keyFault) log.error(`Applications, sign-ins and deferred requests cannot be used. ${keyFault}`);
  if (!isPostgres(store.db))
    await adoptRestored(store.db, realPath(own.file)).catch((error: unknown) =>
      log.error(`The pins of the restored backup are not in force: ${messageOf(error)}`),
    );
  const bus = own.redis
    ? await (await import('../store/bus/redis-bus.js')).RedisBus.open(own.redis, sealer('bus'), newsOf('Redis'))
    : new LocalBus();

  const source = new ConfigSource({ loadOwn, role, db: store.db, bus, env, secrets, sealer });
  if (!given) live.current = (await source.load(own)).config;
  memory.configure(live.current.limits);
  setParsedSizeLimit(live.current.limits.parsedSize);
  for (const warning of live.current.warnings) log.warn(formatProblem(warning));
  const directory = await Directory.open(new ListedNames(store.db), log);
  return {
    options,
    env,
    locations,
    live,
    redactor,
    log,
    store,
    sealer,
    keyFault,
    sealersFor: (db) => sealersFor(db, stateFolder, masterKey.key),
    directory,
    bus,
    source,
  };
}
