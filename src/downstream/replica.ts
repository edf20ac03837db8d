import type { ServerConfig } from '../config/read-server.js';
import type { Limits } from '../config/settings-schema.js';
import type { Broadcast, Topic } from '../gateway/source.js';
import type { Logger } from '../log/logger.js';
import { stackIfBug } from '../log/unexpected.js';
import type { RawObject } from '../protocol/raw-object.js';
import type { Era, ListFamily } from '../protocol/revisions.js';
import { messageOf } from '../text/message-of.js';
import type { CatalogKeeper } from './catalog/catalog-keeper.js';
import { connect } from './connect.js';
import type { Askers } from './connection/askers.js';
import type { Connection, ConnectionOwner } from './connection/connection.js';
import { LegacyPing } from './connection/legacy-ping.js';
import type { QuestionPolicy, RootsHolder } from './connection/question-policy.js';
import type { RootsDelay } from './connection/roots-wait.js';
import type { Tenancy } from './pools.js';
import type { ServerContext } from './server-context.js';
import type { RestoredSubscriptions } from './supervision/restored-subscriptions.js';
import type { StateName, SupervisorParts } from './supervision/supervisor.js';

/**
 * One replica of a server. It opens connections for its supervisor, and hands on what they hear. Connections copy their
 * owner with a spread, which drops methods, so each member of `ConnectionOwner` is a property.
 */
export class Replica implements SupervisorParts, ConnectionOwner {
  readonly limits: Limits;
  readonly log: Logger;
  readonly questions: QuestionPolicy;
  readonly askers: Askers;
  readonly rootsDelay: RootsDelay;
  readonly ping = new LegacyPing();

  constructor(
    private readonly server: ServerContext,
    private readonly keeper: CatalogKeeper,
    private readonly subscriptions: RestoredSubscriptions,
    private readonly tenancy: Tenancy,
  ) {
    this.limits = server.limits;
    this.log = server.log.logger;
    this.questions = server.questions;
    this.askers = server.askers;
    this.rootsDelay = server.rootsDelay;
  }

  readonly config = (): ServerConfig => this.server.config;

  readonly timeout = (): number => this.server.config.timeout;

  async connect(signal: AbortSignal, onClosing: (closing: Promise<void>) => void): Promise<Connection> {
    const transport = await this.server.openTransport(signal);
    const { startupTimeout, launch } = this.server.config;
    return connect({
      transport,
      protocol: launch.protocol,
      owner: this,
      memory: this.server.memory,
      subscriptions: this.subscriptions,
      startupTimeout,
      log: this.log,
      signal,
      onClosing,
    });
  }

  onReady(connection: Connection): void {
    const complain = (error: unknown) =>
      this.log.error(`Its catalog could not be read: ${messageOf(error)}`, stackIfBug(error));
    this.server.onReading.emit({ reading: this.keeper.read(connection).catch(complain), tenancy: this.tenancy });
  }

  onChange(state: StateName, detail?: string): void {
    this.server.noteState(state, detail);
  }

  readonly rootsHolder: RootsHolder = (inFlight) => {
    this.server.memory.remember('usesRoots', true);
    this.server.onUsesRoots.emit();
    return this.tenancy.rootsHolder(inFlight);
  };

  readonly onListChanged = (family: ListFamily, connection: Connection): void => {
    void this.keeper.refresh(family, connection);
  };

  readonly onUpdate = (topic: Topic, params: RawObject, era?: Era): void => {
    this.subscriptions.deliver(topic, params, era);
  };

  readonly onBroadcast = (broadcast: Broadcast): void => {
    this.server.onBroadcast.emit({ ...broadcast, audience: this.tenancy.audience ?? broadcast.audience });
  };
}
