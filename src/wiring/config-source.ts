import type { StoredApplication } from '../applications/application-store.js';
import type { SharedConfig } from '../cluster/shared-config.js';
import type { Loaded } from '../config/live-config.js';
import type { Config } from '../config/load-config.js';
import type { Environment } from '../config/locations.js';
import { startTimer } from '../lifetime/deadline.js';
import type { Undo } from '../lifetime/listeners.js';
import type { Bus } from '../store/bus/bus.js';
import { isPostgres, StoreUnavailable } from '../store/dialects.js';
import { OtherMasterKey } from '../store/key-check.js';
import { REVISION, revisionOf } from '../store/revision.js';
import type { Sealer } from '../store/sealer.js';
import type { Secrets } from '../store/secrets.js';
import type { Database } from '../store/tables.js';

export type Role = 'registry' | 'gateway';

export interface SourceParts {
  /** Reads this process's own file. */
  loadOwn: () => Promise<Config>;
  role: Role | undefined;
  db: Database;
  bus: Bus;
  env: Environment;
  secrets: Secrets;
  sealer: (purpose: string) => Sealer;
}

/** The configuration as a whole: the file or the registry node's, with the store's secrets and the applications' servers. */
export class ConfigSource {
  /** The store's revision when it was last read whole, or an error if it must be read again. */
  #revision: unknown;
  #applications: StoredApplication[] = [];
  /** The last good configuration, without the applications. */
  #owners: Config | undefined;
  #shared: SharedConfig | undefined;

  constructor(private readonly parts: SourceParts) {}

  /**
   * While the store is unavailable, what it last said stands. So does the last good file, so that a slip in it does not keep
   * a withdrawn application in service. `own` is the file, if it has just been read.
   */
  async load(own?: Config): Promise<Loaded> {
    const { db, sealer } = this.parts;
    const revision = (this.#revision = await revisionOf(db).catch((error: unknown) => error));
    let fault: unknown;
    const config = (this.#owners = await this.#loadOwners(own).catch((error: unknown) => {
      fault = error;
      if (!this.#owners) throw error;
      return this.#owners;
    }));
    // With no revision, nothing has ever been registered.
    if (revision === undefined) return { config, fault };
    const [{ ApplicationStore }, { withApplications }] = await Promise.all([
      import('../applications/application-store.js'),
      import('../applications/as-servers.js'),
    ]);
    const stored = await new ApplicationStore(db, sealer('application'))
      .list()
      .catch((error: unknown) => (error instanceof OtherMasterKey ? [] : this.#onUnavailable(error)));
    this.#applications = stored ?? this.#applications;
    return { config: withApplications(config, this.#applications), fault };
  }

  /** What was loaded could not be put in force. If the store was the cause, the next poll loads it again. */
  readonly retryAfter = (error: unknown): never => {
    this.#onUnavailable(error);
    throw error;
  };

  /** Calls `reload` when the store has changed: at its event, or at a poll if that was missed. */
  follow(interval: () => number, reload: () => Promise<void>): Undo {
    let timer: NodeJS.Timeout | undefined;
    let isEnded = false;
    const isStale = () =>
      revisionOf(this.parts.db).then(
        (revision) => revision !== this.#revision,
        (error: unknown) => void (this.#revision = error),
      );
    const check = async () => {
      if (!(await isStale()) || isEnded) return;
      await reload();
      // What a new server failed to read in an outage is read again after it.
      await isStale();
    };
    const poll = () => {
      if (!isEnded) timer = startTimer(interval(), () => void check().then(poll))?.unref();
    };
    const listening = this.parts.bus.subscribe(REVISION, () => void check());
    // A change may have come between the first load and now.
    if (this.parts.bus.isShared) void listening.then(check);
    poll();
    return () => {
      isEnded = true;
      clearTimeout(timer);
      void listening.then((undo) => undo());
    };
  }

  async #loadOwners(own: Config | undefined): Promise<Config> {
    const { loadOwn, role, db, bus, env, secrets, sealer } = this.parts;
    if (isPostgres(db))
      await (await import('../store/shared-secrets.js')).shareSecrets(db, secrets).catch(this.#onUnavailable);
    const config = (!isPostgres(db) && own) || (await loadOwn());
    if (this.#owners && (config.store !== this.#owners.store || config.redis !== this.#owners.redis))
      throw new Error('A change of "store" or "redis" needs a restart.');
    if (!role) return config;
    const shared = (this.#shared ??= new (await import('../cluster/shared-config.js')).SharedConfig(
      db,
      sealer('configuration'),
    ));
    if (role === 'gateway') return shared.follow(config, env, this.#onUnavailable);
    if (await shared.publish(config, env).catch(this.#onUnavailable)) await bus.publish(REVISION, true);
    return config;
  }

  readonly #onUnavailable = (error: unknown): void => {
    if (!(error instanceof StoreUnavailable)) throw error;
    this.#revision = error;
  };
}
