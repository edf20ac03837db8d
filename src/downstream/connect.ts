import type { Logger } from '../log/logger.js';
import type { Connection, ConnectionOwner } from './connection/connection.js';
import { LegacyConnection } from './connection/legacy-connection.js';
import { ModernConnection } from './connection/modern-connection.js';
import { reach } from './connection/reach.js';
import type { ServerFailure } from './server-failure.js';
import type { ServerMemory } from './server-memory.js';
import type { StandingOrders } from './supervision/standing-orders.js';
import type { Transport } from './transport/channel.js';

export interface ConnectParts {
  transport: Transport;
  owner: ConnectionOwner;
  memory: ServerMemory;
  orders: StandingOrders;
  startupTimeout: number;
  log: Logger;
  signal: AbortSignal;
  onClosing: (closing: Promise<void>) => void;
}

/** Takes a server from nothing to ready for calls: started, greeted, and with clients' standing orders placed. */
export async function connect({ owner, memory, orders, ...way }: ConnectParts): Promise<Connection> {
  const { signal, onClosing } = way;
  const capabilities = owner.questions.declared;
  const { peer, introduction } = await reach({ ...way, capabilities, knownEra: memory.era });
  memory.rememberEra(introduction.bestEra);
  peer.era = introduction.era;
  peer.channel.agree?.(introduction.era, introduction.revision);

  const connection = new (introduction.era === 'modern' ? ModernConnection : LegacyConnection)(
    peer,
    introduction,
    owner,
  );
  const giveUp = () => onClosing(peer.close(signal.reason as ServerFailure));
  signal.addEventListener('abort', giveUp);
  if (signal.aborted) giveUp();
  await connection.open();
  await orders.restore(connection);
  signal.removeEventListener('abort', giveUp);
  if (!peer.failure) return connection;
  onClosing(peer.close());
  throw peer.failure;
}
