import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { NodeCalls } from '../../cluster/node-calls.js';
import type { Requester } from '../../gateway/call.js';
import { NODE, nodeIn } from '../../lifetime/node-id.js';
import { ClientConnection } from '../edge/client-connection.js';
import type { Edge } from '../edge/edge.js';
import { NO_REPLY } from '../edge/reply.js';
import { HttpReply, Rejection, rejection } from './http-reply.js';
import { holdOrReject, isSame } from './http-sessions.js';
import { readFrame } from './read-frame.js';
import { Relay, type SessionAddress } from './relay.js';

/** The server side of the 2024-11-05 transport: one event stream down, and a POST for each message up. */
export class OldSse {
  readonly #connections = new Map<string, { connection: ClientConnection; stream: HttpReply; requester: Requester }>();

  readonly #relay: Relay<SessionAddress> | undefined;

  constructor(
    private readonly edge: Edge,
    calls: NodeCalls | undefined,
  ) {
    this.#relay =
      calls &&
      new Relay(edge, calls, 'sse', (message, { id, viewer: requester }, reply) => {
        const entry = this.#connections.get(id);
        if (!entry || !isSame(entry.requester, requester)) throw unknownSession();
        entry.connection.receive(message);
        reply.end();
      });
  }

  stream(request: IncomingMessage, response: ServerResponse, requester: Requester): void {
    if (request.method !== 'GET')
      throw rejection(405, 'This is the old SSE transport, which opens with GET. Streamable HTTP is at /mcp.', {
        allow: 'GET',
      });
    const release = holdOrReject(this.edge);
    const id = `${NODE}~${randomUUID()}`;
    const stream = new HttpReply(response, requester.caller.id, { streams: true, json: false });
    const connection = new ClientConnection(this.edge, requester, {
      write: (text) => stream.event('message', text),
      isBehind: () => stream.isBehind,
      reserve: (bytes) => stream.backlog.reserve(bytes),
    });
    this.#connections.set(id, { connection, stream, requester });
    const unhook = this.edge.onClose.add(() => stream.end());
    const disown = this.edge.gateway.work.own(requester.caller, () => response.destroy());
    response.once('close', () => {
      this.#connections.delete(id);
      for (const undo of [unhook, release, disown]) undo();
      stream.end();
      connection.close();
    });
    stream.event('endpoint', `/messages?sessionId=${id}`);
  }

  message(request: IncomingMessage, response: ServerResponse, requester: Requester): void {
    if (request.method !== 'POST') throw rejection(405, 'Messages are sent with POST.', { allow: 'POST' });
    const id = new URLSearchParams(request.url?.split('?')[1]).get('sessionId') ?? '';
    const entry = this.#connections.get(id);
    if (!entry && this.#relay && (nodeIn(id) ?? NODE) !== NODE)
      return this.#pass(request, response, { id, viewer: requester });
    if (!entry || !isSame(entry.requester, requester)) throw unknownSession();
    if (entry.stream.isBehind)
      throw rejection(429, 'Read the event stream before sending more.', { 'retry-after': '1' });
    readFrame(request, requester.caller.id, this.edge.limits, (frame, tooLarge) => {
      // The stream may have closed while the body was on its way.
      if (!this.#connections.has(id)) return unknownSession().send(response);
      const fault = !Array.isArray(frame) && frame.kind === 'unreadable' ? frame : undefined;
      if (!fault || fault.isResponse) entry.connection.receive(frame);
      if (fault)
        new Rejection(tooLarge ? 413 : 400, fault.error).send(response, fault.isResponse ? undefined : fault.id);
      else response.writeHead(202).end();
    });
  }

  /** To the node that has the stream, on which the response will come. */
  #pass(request: IncomingMessage, response: ServerResponse, to: SessionAddress): void {
    readFrame(request, to.viewer.caller.id, this.edge.limits, (frame, tooLarge) => {
      const messages = [frame].flat();
      const fault = messages.find((message) => message.kind === 'unreadable' && !message.isResponse);
      if (fault?.kind === 'unreadable')
        return new Rejection(tooLarge ? 413 : 400, fault.error).send(response, fault.id);
      const delivered = messages.map(
        (message) =>
          new Promise<boolean>((resolve) =>
            this.#relay?.send(nodeIn(to.id), message, to, {
              reply: { ...NO_REPLY, end: (error) => resolve(!error) },
              here: () => resolve(false),
            }),
          ),
      );
      void Promise.all(delivered).then((all) =>
        all.every(Boolean) ? response.writeHead(202).end() : unknownSession().send(response),
      );
    });
  }
}

function unknownSession(): Rejection {
  return rejection(404, 'Unknown session. Open /sse again.');
}
