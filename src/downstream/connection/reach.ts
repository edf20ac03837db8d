import { startTimer, within } from '../../lifetime/deadline.js';
import type { Logger } from '../../log/logger.js';
import type { Capabilities } from '../../protocol/capabilities.js';
import type { Era } from '../../protocol/revisions.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { needsLogin, ServerFailure } from '../server-failure.js';
import type { OpenChannel, Transport } from '../transport/channel.js';
import { discoverOnly, initialize, legacyFirst, probe, wasTurnedDown, type Introduction } from './handshake.js';
import { Peer } from './peer.js';

export interface ReachOptions {
  transport: Transport;
  capabilities: Capabilities;
  /** The one era to speak, if the server's entry chooses one. */
  protocol: Era | undefined;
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

type Greeting = (peer: Peer, capabilities: Capabilities) => Promise<Introduction>;
/** Opens a channel of its own, by default the transport's, and greets the server on it. */
type Attempt = (greet: Greeting, open?: OpenChannel) => Promise<Reached>;

/** The bounds on how long silence is taken for slowness, before the other era's greeting is tried. */
const PATIENCE = { min: 2000, max: 10_000 };
/** How much longer a second start waits, beside one that is silent. */
const SECOND_START = 2500;
const SECOND_START_IF_INSTALLING = 20_000;
/** A GET may also open a stream of Streamable HTTP, which names no endpoint. */
const ENDPOINT_WAIT = 5000;

/**
 * Opens a connection in an era that the server speaks. A server may meet the other era's greeting
 * with an error, ignore it, exit, or stop answering altogether; the last two need a fresh start.
 */
export async function reach(options: ReachOptions): Promise<Reached> {
  const { transport, capabilities, log, signal, onClosing } = options;
  const peers = new Set<Peer>();
  let done = false;
  let clue = '';
  const closeAllBut = (winner?: Peer) => {
    done = true;
    for (const peer of peers) {
      clue ||= peer.failure ? '' : peer.clue;
      if (peer !== winner) onClosing(peer.close(signal.reason as ServerFailure | undefined));
    }
    peers.clear();
  };
  const attempt: Attempt = async (greet, open = transport.open) => {
    signal.throwIfAborted();
    const peer = await Peer.open(open, log, signal);
    try {
      if (done) throw (signal.reason as Error | undefined) ?? new Error('Another attempt won.');
      peers.add(peer);
      return { peer, introduction: await greet(peer, capabilities) };
    } catch (error) {
      onClosing(peer.close());
      throw error;
    }
  };

  const giveUp = () => closeAllBut();
  signal.addEventListener('abort', giveUp);
  try {
    const reached = await choose(attempt, options);
    closeAllBut(reached.peer);
    reached.peer.agree(reached.introduction.era, reached.introduction.revision);
    return reached;
  } catch (error) {
    closeAllBut();
    const reason: unknown = signal.reason;
    if (reason instanceof ServerFailure && reason.kind === 'broken')
      throw new ServerFailure('broken', reason.message + clue);
    signal.throwIfAborted();
    throw error instanceof RpcError ? new ServerFailure('broken', `refused the handshake: ${error.message}`) : error;
  } finally {
    signal.removeEventListener('abort', giveUp);
  }
}

function choose(attempt: Attempt, options: ReachOptions): Promise<Reached> {
  const { transport, protocol } = options;
  if (transport.era === 'modern') return attempt(probing(PATIENCE.max));
  if (transport.era === 'legacy' || protocol === 'legacy') return initializeOrSse(attempt, transport);
  if (protocol === 'modern') return attempt(discoverOnly);
  return transport.isUrl ? reachUrl(attempt, options) : reachProcess(attempt, options);
}

/** A process keeps the era in which it is greeted, and the legacy one loses least for its clients. */
async function reachProcess(attempt: Attempt, options: ReachOptions): Promise<Reached> {
  const { transport, knownEra } = options;
  const first = attempt(legacyFirst);
  if (knownEra === 'legacy') return first;
  const second = () => attempt(probing(PATIENCE.min));
  const patience = knownEra === 'modern' ? 0 : patienceFor(options);
  try {
    const reached = await within(patience + (transport.installs ? SECOND_START_IF_INSTALLING : SECOND_START), first);
    if (reached) return reached;
  } catch (error) {
    if (!(error instanceof ServerFailure) || error.kind !== 'lost') throw error;
    return second();
  }
  return Promise.any([first, second()]).catch(() => first);
}

async function reachUrl(attempt: Attempt, options: ReachOptions): Promise<Reached> {
  const { transport, knownEra } = options;
  const patience = knownEra === 'modern' ? PATIENCE.max : patienceFor(options);
  if (knownEra === 'legacy')
    return initializeOrSse(attempt, transport).catch((error: unknown) =>
      wasTurnedDown(error) ? attempt(probing(patience)) : Promise.reject(error as Error),
    );
  const first = attempt(probing(patience));
  try {
    const reached = await within(patience + SECOND_START, first);
    if (reached) return reached;
  } catch (error) {
    if (isFinal(error)) throw error;
    return initializeOrSse(attempt, transport);
  }
  return Promise.any([first, initializeOrSse(attempt, transport)]).catch(() => first);
}

/** Servers of the old transport turn a POST away in every manner, so any failure that was an answer is tried as one. */
function initializeOrSse(attempt: Attempt, { fallback }: Transport): Promise<Reached> {
  return attempt(initialize).catch((error: unknown) => {
    if (!fallback || isFinal(error)) throw error;
    return attempt(initialize, impatiently(fallback)).catch((second: unknown) =>
      Promise.reject((needsLogin(second) ? second : error) as Error),
    );
  });
}

function impatiently(open: OpenChannel): OpenChannel {
  return (events, signal) => {
    const abort = new AbortController();
    const timer = startTimer(ENDPOINT_WAIT, () => abort.abort());
    return open(events, AbortSignal.any([signal, abort.signal])).finally(() => clearTimeout(timer));
  };
}

function probing(patience: number): Greeting {
  return (peer, capabilities) => probe(peer, capabilities, patience);
}

/** A server that never answers one greeting must still have time for the other. */
function patienceFor({ startupTimeout }: ReachOptions): number {
  return Math.max(PATIENCE.min, Math.min(PATIENCE.max, startupTimeout / 3));
}

/** No other greeting or transport would fare better. */
function isFinal(error: unknown): boolean {
  return needsLogin(error) || (error instanceof ServerFailure && !error.mayHaveRun);
}
