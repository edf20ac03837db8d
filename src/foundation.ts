import { LiveConfig } from './config/live-config.js';
import { inlineConfig, loadConfig, type Config } from './config/load-config.js';
import { findLocations, type Environment, type Locations } from './config/locations.js';
import { formatProblem } from './config/problems.js';
import type { Owner, ServerSetParts } from './downstream/server-set.js';
import { Directory } from './gateway/directory.js';
import { createLogger, type Logger, type LogSettings } from './log/logger.js';
import { Redactor } from './log/redactor.js';
import { ListedNames } from './store/listed-names.js';
import { loadMasterKey } from './store/master-key.js';
import { emptyStore, openStore, type Store } from './store/open-store.js';
import { Sealer } from './store/sealer.js';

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

export interface Foundation {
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

/** What all else is built on: the configuration, the log, the keys and the store. */
export async function layFoundation(options: AppOptions): Promise<Foundation> {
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
  return { options, env, locations, live, redactor, log, store, sealer, directory };
}
