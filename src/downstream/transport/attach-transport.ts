import { connect } from 'node:net';
import { json } from 'node:stream/consumers';
import { startTimer } from '../../lifetime/deadline.js';
import { LEAVING, readOpening } from '../../protocol/attach.js';
import { bodyOf } from '../../protocol/error-body.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { ServerFailure } from '../server-failure.js';
import type { ServerLog } from '../server-log.js';
import type { ServerStatus } from '../server-status.js';
import type { ChannelEvents, Transport } from './channel.js';
import { streamChannel } from './stream-channel.js';

export interface AttachRequest {
  address: string;
  server: string;
  /** The other gateway accepts only if it launches the server exactly as we would. */
  fingerprint: string;
  hasRoots: () => Promise<boolean>;
}

/** A suspended `serve` still has its socket, which takes connections and says nothing. */
const SIGN_OF_LIFE = 3000;

/** A link to the same server in a running `trunkline serve`, if there is one and it agrees. It opens once. */
export async function attach(
  request: AttachRequest,
  limits: FrameLimits,
  log: ServerLog,
  signal: AbortSignal,
): Promise<Transport | undefined> {
  const { address, server, fingerprint } = request;
  const socket = connect(address, () => {
    void request.hasRoots().then((hasRoots) => socket.write(`${JSON.stringify({ server, fingerprint, hasRoots })}\n`));
  });
  const giveUp = () => socket.destroy();
  signal.addEventListener('abort', giveUp);
  const timer = startTimer(SIGN_OF_LIFE, giveUp);
  socket.once('data', () => clearTimeout(timer));
  const era = (await readOpening(socket))?.string('era');
  clearTimeout(timer);
  signal.removeEventListener('abort', giveUp);
  if (era !== 'legacy' && era !== 'modern') return void socket.destroy();

  const gone = new ServerFailure('lost', 'went away with the trunkline serve that ran it', { attached: true });
  const leaving = new ServerFailure('stale', 'is no longer shared by trunkline serve');
  const ended = new Promise<ServerFailure>((resolve) =>
    socket.closed ? resolve(gone) : socket.once('close', () => resolve(gone)),
  );
  const stop = () => Promise.resolve(void socket.destroySoon());
  return {
    era,
    open(events) {
      const message: ChannelEvents['message'] = (received) => {
        const turnedAway = received.kind === 'error' && bodyOf(received.error).object('data')?.has('draining');
        if (!turnedAway && !(received.kind === 'notification' && received.method === LEAVING))
          return events.message(received);
        events.retired(leaving);
        if (turnedAway) events.failed(Number(received.id), leaving);
      };
      const channel = streamChannel(
        { input: socket, output: socket, ended, stop },
        { ...events, message },
        limits,
        log,
      );
      socket.resume();
      return Promise.resolve(channel);
    },
  };
}

/** The state of the other gateway's servers, or none if it does not say. */
export async function attachedStatus(address: string): Promise<ServerStatus[]> {
  const socket = connect({ path: address, signal: AbortSignal.timeout(SIGN_OF_LIFE) });
  socket.write('{"status":true}\n');
  return json(socket).then(
    (answer) => (Array.isArray(answer) ? (answer as ServerStatus[]) : []),
    () => [],
  );
}
