import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Requester } from '../gateway/call.js';
import { MemoryHold } from '../lifetime/memory-budget.js';
import { LineReader } from '../protocol/line-reader.js';
import { LineWriter } from '../protocol/line-writer.js';
import { parseFrame } from '../protocol/parse-frame.js';
import { Backlog } from './edge/backlog.js';
import { ClientConnection, LARGEST_BACKLOG } from './edge/client-connection.js';
import type { Edge } from './edge/edge.js';

export interface ServedStream extends Pick<ClientConnection, 'askable' | 'capabilities' | 'era' | 'name'> {
  /** Settles when the client has stopped sending, or has gone. */
  ended: Promise<void>;
  /** Settles when each request has had its answer, or after `timeout`. */
  settled(timeout: number): Promise<void>;
  /** Cancels what is under way, and settles when all that was written has left. */
  close(): Promise<void>;
}

/** Serves one client on a pair of streams, with a message on each line. */
export function serveStream(edge: Edge, requester: Requester, input: Readable, output: Writable): ServedStream {
  const writer = new LineWriter(output);
  const isBehind = () => writer.backlog > LARGEST_BACKLOG;
  const backlog = new Backlog(requester.caller.id, output);
  // A gateway of ours that uses our server has no buffer of 10 MiB.
  const view = { ...requester.view, overStdio: !requester.view.attached };
  const connection = new ClientConnection(
    edge,
    { ...requester, view },
    {
      write: (text) => writer.write(text),
      isBehind,
      reserve: (bytes) => backlog.reserve(bytes),
    },
  );
  const arriving = new MemoryHold(requester.caller.id, 'this message');
  const reader = new LineReader(edge.limits, (line) => connection.receive(parseFrame(line, edge.limits)), arriving);
  input.once('close', arriving.release);

  input.on('data', (chunk: Buffer) => {
    reader.push(chunk);
    // A client that does not read its answers gets no more work done.
    if (output.writableLength <= LARGEST_BACKLOG) return;
    input.pause();
    output.once('drain', () => input.resume());
  });
  const ended = new Promise<void>((resolve) => {
    input.once('end', () => {
      reader.end();
      connection.hangUp();
      resolve();
    });
    const lose = () => {
      connection.close();
      resolve();
    };
    input.on('error', lose);
    output.on('error', lose).once('close', lose);
  });

  return {
    askable: connection.askable,
    capabilities: connection.capabilities,
    era: connection.era,
    name: connection.name,
    ended,
    async settled(timeout) {
      const deadline = Date.now() + timeout;
      do await sleep(20);
      while (connection.isBusy && Date.now() < deadline);
      // An answer may be held back a moment, behind its call's last notification.
      await sleep(20);
    },
    async close() {
      connection.close();
      await new Promise(setImmediate);
      writer.flush();
      if (output.writable) await new Promise((resolve) => output.write('', resolve));
    },
  };
}
