import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Viewer } from '../../gateway/call.js';
import { ClientConnection } from '../edge/client-connection.js';
import type { Edge } from '../edge/edge.js';
import { HttpReply, Rejection, rejection } from './http-reply.js';
import { holdOrReject, isSame } from './http-sessions.js';
import { readFrame } from './read-frame.js';

/** The server side of the 2024-11-05 transport: one event stream down, and a POST for each message up. */
export class OldSse {
  readonly #connections = new Map<string, { connection: ClientConnection; stream: HttpReply; viewer: Viewer }>();

  constructor(private readonly edge: Edge) {}

  stream(request: IncomingMessage, response: ServerResponse, viewer: Viewer): void {
    if (request.method !== 'GET')
      throw rejection(405, 'This is the old SSE transport, which opens with GET. Streamable HTTP is at /mcp.', {
        allow: 'GET',
      });
    const release = holdOrReject(this.edge);
    const id = randomUUID();
    const stream = new HttpReply(response, { streams: true, json: false });
    const connection = new ClientConnection(this.edge, viewer, {
      write: (text) => stream.event('message', text),
      isBehind: () => stream.isBehind,
    });
    this.#connections.set(id, { connection, stream, viewer });
    const unhook = this.edge.onClose.add(() => stream.end());
    response.once('close', () => {
      this.#connections.delete(id);
      for (const undo of [unhook, release]) undo();
      stream.end();
      connection.close();
    });
    stream.event('endpoint', `/messages?sessionId=${id}`);
  }

  message(request: IncomingMessage, response: ServerResponse, viewer: Viewer): void {
    if (request.method !== 'POST') throw rejection(405, 'Messages are sent with POST.', { allow: 'POST' });
    const id = new URLSearchParams(request.url?.split('?')[1]).get('sessionId') ?? '';
    const entry = this.#connections.get(id);
    if (!entry || !isSame(entry.viewer, viewer)) throw unknownSession();
    if (entry.stream.isBehind)
      throw rejection(429, 'Read the event stream before sending more.', { 'retry-after': '1' });
    readFrame(request, this.edge.limits, (frame, tooLarge) => {
      // The stream may have closed while the body was on its way.
      if (!this.#connections.has(id)) return unknownSession().send(response);
      const fault = !Array.isArray(frame) && frame.kind === 'unreadable' ? frame : undefined;
      if (!fault || fault.isResponse) entry.connection.receive(frame);
      if (fault)
        new Rejection(tooLarge ? 413 : 400, fault.error).send(response, fault.isResponse ? undefined : fault.id);
      else response.writeHead(202).end();
    });
  }
}

function unknownSession(): Rejection {
  return rejection(404, 'Unknown session. Open /sse again.');
}
