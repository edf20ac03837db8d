import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import type { Attachment } from '../downstream/server-set.js';
import type { ServerStatus } from '../downstream/server-status.js';
import { OWNER } from '../gateway/call.js';
import { LEAVING, readOpening } from '../protocol/attach.js';
import { formatNotification } from '../protocol/message.js';
import type { Edge } from './edge/edge.js';
import { serveStream } from './serve-stream.js';

export type AcceptAttach = (server: string, fingerprint: string, hasRoots: boolean) => Promise<Attachment | undefined>;

/** Lets the same user's `trunkline stdio` processes attach to this gateway's servers. Gives nothing if another gateway does so already. */
export async function serveAttach(
  edge: Edge,
  address: string,
  acceptAttach: AcceptAttach,
  status: () => ServerStatus[],
): Promise<{ close(): Promise<void> } | undefined> {
  if (await isListening(address)) return undefined;
  if (process.platform !== 'win32') rmSync(address, { force: true });
  const links = new Set<() => Promise<void>>();

  const serveLink = async (socket: Socket) => {
    // The answer may have to wait for a server's start, so a blank before it says that we are awake.
    socket.write(' ');
    const opening = await readOpening(socket);
    if (opening?.has('status')) return void socket.end(JSON.stringify(status())).resume();
    const server = opening?.string('server') ?? '';
    const hasRoots = opening?.raw('hasRoots') === 'true';
    const attachment = edge.draining
      ? undefined
      : await acceptAttach(server, opening?.string('fingerprint') ?? '', hasRoots);
    if (!attachment || socket.destroyed) return void socket.end('{}\n').resume();

    socket.write(`${JSON.stringify({ era: attachment.era })}\n`);
    const stream = serveStream(
      edge,
      { caller: { ...OWNER, attachedGateway: { hasRoots } }, view: { server, attached: true }, listener: 'attach' },
      socket,
      socket,
    );
    const leave = () => socket.write(`${formatNotification(LEAVING)}\n`);
    const undos = [attachment.onRecall(leave), edge.onDrain.add(leave)];
    const close = () => stream.close().finally(() => socket.destroy());
    links.add(close);
    socket.resume();
    await stream.ended;
    for (const undo of undos) undo();
    links.delete(close);
    await close();
  };

  const listener = createServer((socket) => void serveLink(socket)).listen(address);
  await once(listener, 'listening');
  listener.on('error', (error) => edge.log.warn(`The socket for other windows failed: ${error.message}`));
  return {
    async close() {
      listener.close();
      await Promise.all([...links].map((close) => close()));
    },
  };
}

async function isListening(address: string): Promise<boolean> {
  const socket = connect(address);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
