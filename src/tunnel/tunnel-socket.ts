import type { Duplex } from 'node:stream';
import type { ClientChannel } from 'ssh2';
import { asSocket } from '../ssh/as-socket.js';

/** A forwarded channel, with what Node's HTTP server needs of a socket to be rid of one that is idle or done. */
export function tunnelSocket(channel: ClientChannel): Duplex {
  const socket = asSocket(channel, channel, () => channel.close());
  let idle: NodeJS.Timeout | undefined;
  // Nobody is left to answer, so what is unread need not be read.
  channel.once('close', () => socket.destroy());
  socket.once('close', () => clearTimeout(idle));
  return Object.assign(socket, {
    setTimeout(ms: number) {
      clearTimeout(idle);
      if (ms > 0 && !socket.destroyed) idle = setTimeout(() => socket.emit('timeout'), ms).unref();
      return socket;
    },
    destroySoon: () => void socket.end(() => socket.destroy()),
  });
}
