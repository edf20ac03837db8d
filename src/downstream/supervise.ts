import type { ServerConfig } from '../config/read-server.js';
import type { Limits } from '../config/settings-schema.js';
import type { Client } from '../gateway/call.js';
import type { SourceEvents } from '../gateway/source.js';
import type { Redactor } from '../log/redactor.js';
import { messageOf } from '../text/message-of.js';
import type { CatalogKeeper } from './catalog/catalog-keeper.js';
import type { PinScreen } from './catalog/pin-screen.js';
import { connect } from './connect.js';
import type { Askers } from './connection/askers.js';
import type { ConnectionOwner } from './connection/connection.js';
import { LegacyPing } from './connection/legacy-ping.js';
import type { QuestionPolicy } from './connection/question-policy.js';
import type { Tenancy } from './pools.js';
import type { ServerLog } from './server-log.js';
import type { ServerMemory } from './server-memory.js';
import type { Pool } from './supervision/pool.js';
import { Supervisor, type StateName } from './supervision/supervisor.js';
import type { Transport } from './transport/channel.js';

export interface ServerParts {
  limits: Limits;
  log: ServerLog;
  redactor: Redactor;
  memory: ServerMemory;
  pins: PinScreen;
  questions: QuestionPolicy;
  /** Stands for the way that the server is launched. */
  fingerprint: string;
  transport: (signal: AbortSignal) => Promise<Transport>;
  ownerClient: () => Promise<Client | undefined>;
  onState: (state: StateName, detail: string | undefined) => void;
  onClose: () => Promise<void> | undefined;
}

/** What all the processes of one server share, and report to. */
export interface Supervision {
  parts: ServerParts;
  config: () => ServerConfig;
  askers: Askers;
  keeper: CatalogKeeper;
  broadcast: SourceEvents['broadcast'];
  onUsesRoots: () => void;
  onTransport: (transport: Transport) => void;
  /** A new process is being asked for its catalog. `reading` never rejects. */
  onReading: (reading: Promise<void>, tenancy: Tenancy) => void;
}

/** Makes the supervisor of one replica in `pool`. */
export function supervise(server: Supervision, pool: Pool, tenancy: Tenancy): Supervisor {
  const { config, askers, keeper } = server;
  const { limits, log, memory, questions, onState } = server.parts;
  const owner: ConnectionOwner = {
    timeout: () => config().timeout,
    limits,
    log: log.logger,
    questions,
    askers,
    ping: new LegacyPing(),
    rootsHolder: (inFlight) => {
      memory.remember('usesRoots', true);
      server.onUsesRoots();
      return tenancy.rootsHolder(inFlight);
    },
    rootsHabit: {
      recall: () => {
        const delay = memory.recall('rootsDelay');
        // An earlier version of ours kept only that it asks.
        return delay === undefined && memory.recall('usesRoots') ? 0 : delay;
      },
      remember: (delay) => memory.remember('rootsDelay', delay),
    },
    onListChanged: (family, connection) => void keeper.refresh(family, connection),
    onUpdate: (topic, params, era) => pool.subscriptions.deliver(topic, params, era),
    onBroadcast: (broadcast) =>
      server.broadcast.emit({ ...broadcast, audience: tenancy.audience ?? broadcast.audience }),
  };
  return new Supervisor({
    config,
    connect: async (signal, onClosing) => {
      const transport = await server.parts.transport(signal);
      server.onTransport(transport);
      const { startupTimeout, launch } = config();
      return connect({
        transport,
        protocol: launch.protocol,
        owner,
        memory,
        subscriptions: pool.subscriptions,
        startupTimeout,
        log: log.logger,
        signal,
        onClosing,
      });
    },
    onReady: (connection) => {
      const complain = (error: unknown) => log.logger.error(`Its catalog could not be read: ${messageOf(error)}`);
      server.onReading(keeper.read(connection).catch(complain), tenancy);
    },
    onChange: onState,
  });
}
