import { within } from '../../lifetime/deadline.js';
import type { Logger } from '../../log/logger.js';
import type { Capabilities } from '../../protocol/capabilities.js';
import type { Era } from '../../protocol/revisions.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { needsLogin, ServerFailure } from '../server-failure.js';
import type { OpenChannel, Transport } from '../transport/channel.js';
import { initialize, probe, type Introduction } from './handshake.js';
import { Peer } from './peer.js';

export interface ReachOptions {
  transport: Transport;
  capabilities: Capabilities;
  /** The era that the server had last time. */
  knownEra: Era | undefined;
  startupTimeout: number;
  log: Logger;
  /** Aborts with the failure to report. */
  signal: AbortSignal;
  /** Gets the end of each attempt that lost, for whoever must know that nothing is left running. */
  onClosing: (closing: Promise<void>) => void;
}

export interface Reached {
  peer: Peer;
  introduction: Introduction;
}

const PROBE_WAIT = 2000;
/** For a server that is expected to answer the probe, and so is only slow. */
const LONG_PROBE_WAIT = 10_000;
/** How long after the probe's silence a second, unprobed start is tried beside the first. */
const SECOND_START = 2500;
const SECOND_START_IF_INSTALLING = 20_000;

/**
 * Opens a connection in the best era that the server speaks. An old server may answer the probe
 * with an error, ignore it, exit, or stop answering altogether; the last two need a fresh start.
 */
export async function reach({
  transport,
  capabilities,
  knownEra,
  startupTimeout,
  log,
  signal,
  onClosing,
}: ReachOptions): Promise<Reached> {
  const peers = new Set<Peer>();
  let done = false;
  const closeAllBut = (winner?: Peer) => {
    done = true;
    for (const peer of peers) if (peer !== winner) onClosing(peer.close(signal.reason as ServerFailure | undefined));
    peers.clear();
  };
  const attempt = async (open: OpenChannel, greet: (peer: Peer) => Promise<Introduction>): Promise<Reached> => {
    signal.throwIfAborted();
    const peer = await Peer.open(open, log, signal);
    try {
      if (done) throw (signal.reason as Error | undefined) ?? new Error('Another attempt won.');
      peers.add(peer);
      return { peer, introduction: await greet(peer) };
    } catch (error) {
      onClosing(peer.close());
      throw error;
    }
  };

  const patience = probeWait(transport, knownEra, startupTimeout);
  const probing = () => attempt(transport.open, (peer) => probe(peer, capabilities, patience));
  const unprobed = (open = transport.open) => attempt(open, (peer) => initialize(peer, capabilities));
  const unprobedOrSse = () =>
    unprobed().catch((error: unknown) => {
      if (!transport.fallback || !wasTurnedDown(error)) throw error;
      return unprobed(transport.fallback).catch(() => Promise.reject(error as Error));
    });

  const choose = async (): Promise<Reached> => {
    if (transport.era) return transport.era === 'legacy' ? unprobed() : probing();
    if (knownEra === 'legacy')
      return unprobedOrSse().catch((error: unknown) =>
        wasTurnedDown(error) ? probing() : Promise.reject(error as Error),
      );
    const first = probing();
    try {
      const reached = await within(patience + (transport.installs ? SECOND_START_IF_INSTALLING : SECOND_START), first);
      if (reached) return reached;
    } catch (error) {
      if (needsLogin(error) || (error instanceof ServerFailure && !error.mayHaveRun)) throw error;
      return unprobedOrSse();
    }
    return Promise.any([first, unprobedOrSse()]).catch(() => first);
  };

  const giveUp = () => closeAllBut();
  signal.addEventListener('abort', giveUp);
  try {
    const reached = await choose();
    closeAllBut(reached.peer);
    return reached;
  } catch (error) {
    closeAllBut();
    signal.throwIfAborted();
    throw error instanceof RpcError ? new ServerFailure('broken', `refused the handshake: ${error.message}`) : error;
  } finally {
    signal.removeEventListener('abort', giveUp);
  }
}

function probeWait({ era, answersAll }: Transport, knownEra: Era | undefined, startupTimeout: number): number {
  if ((era ?? knownEra) === 'modern') return LONG_PROBE_WAIT;
  // One that never answers must still have time for `initialize`.
  return answersAll ? Math.max(PROBE_WAIT, Math.min(LONG_PROBE_WAIT, startupTimeout / 3)) : PROBE_WAIT;
}

function wasTurnedDown(error: unknown): boolean {
  return (
    error instanceof RpcError || (error instanceof ServerFailure && [400, 404, 405].includes(error.details.status ?? 0))
  );
}
