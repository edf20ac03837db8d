import { startTimer, within } from '../lifetime/deadline.js';
import type { Logger } from '../log/logger.js';
import type { Era } from '../protocol/revisions.js';
import { messageOf } from '../text/message-of.js';
import { peersOf, type Connection, type ConnectionOwner } from './connection/connection.js';
import { LegacyConnection } from './connection/legacy-connection.js';
import { ModernConnection } from './connection/modern-connection.js';
import { reach, type Reached, type ReachOptions } from './connection/reach.js';
import { ServerFailure } from './server-failure.js';
import type { ServerMemory } from './server-memory.js';
import type { RestoredSubscriptions } from './supervision/restored-subscriptions.js';
import type { Transport } from './transport/channel.js';

export interface ConnectParts {
  transport: Transport;
  /** The era that the server's entry chooses. */
  protocol: Era | undefined;
  owner: ConnectionOwner;
  memory: ServerMemory;
  subscriptions: RestoredSubscriptions;
  startupTimeout: number;
  log: Logger;
  signal: AbortSignal;
  onClosing: (closing: Promise<void>) => void;
}

/** How long a modern HTTP server has to show that it speaks the legacy era too. */
const OTHER_ERA_WAIT = 5000;
/** How long our one client has to show its own era. */
const FIRST_REQUEST_WAIT = 1000;

/** Takes a server from nothing to ready for calls: started, greeted, and with clients' subscriptions restored. */
export async function connect({ owner, memory, subscriptions, ...way }: ConnectParts): Promise<Connection> {
  const { signal, onClosing } = way;
  const options = { ...way, capabilities: owner.questions.declared, knownEra: memory.era };
  const reached = await reach(options);
  if (!way.protocol) memory.rememberEra(reached.introduction.bestEra);
  const connection = await connectionTo(reached, options, owner);

  const close = (failure?: ServerFailure) => peersOf(connection).forEach((peer) => onClosing(peer.close(failure)));
  const giveUp = () => close(signal.reason as ServerFailure);
  signal.addEventListener('abort', giveUp);
  if (signal.aborted) giveUp();
  await connection.open();
  await subscriptions.restore(connection);
  signal.removeEventListener('abort', giveUp);
  const { failure } = connection.peer;
  if (!failure) return connection;
  close();
  throw failure;
}

async function connectionTo(reached: Reached, options: ReachOptions, owner: ConnectionOwner): Promise<Connection> {
  const { peer, introduction } = reached;
  if (introduction.era === 'legacy') return new LegacyConnection(peer, introduction, owner);
  const legacy = (await wantsBothEras(options)) ? await reachLegacySide(options) : undefined;
  if (!legacy) return new ModernConnection(peer, introduction, owner);
  return new (await import('./connection/both-eras.js')).BothEras(reached, legacy, owner);
}

async function wantsBothEras({ transport, protocol }: ReachOptions): Promise<boolean> {
  if (!transport.isUrl || protocol) return false;
  return !transport.hasLegacyClients || ((await within(FIRST_REQUEST_WAIT, transport.hasLegacyClients())) ?? true);
}

/** `server/discover` need not list the legacy revisions, so only trying tells. */
async function reachLegacySide(options: ReachOptions): Promise<Reached | undefined> {
  const abort = new AbortController();
  const timer = startTimer(Math.min(OTHER_ERA_WAIT, options.startupTimeout / 3), () =>
    abort.abort(new ServerFailure('broken', 'did not answer')),
  );
  const transport = { ...options.transport, fallback: undefined };
  try {
    const reached = await reach({
      ...options,
      transport,
      protocol: 'legacy',
      signal: AbortSignal.any([options.signal, abort.signal]),
    });
    if (!reached.introduction.isDoubtful) return reached;
    options.onClosing(reached.peer.close());
    return undefined;
  } catch (error) {
    options.log.debug(`It is spoken to in the modern era alone. In the legacy one it ${messageOf(error)}.`);
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}
