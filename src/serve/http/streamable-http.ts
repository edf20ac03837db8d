import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Requester } from '../../gateway/call.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import type { Message, Request } from '../../protocol/message.js';
import { argumentMirror, checkHeaders, headerMismatch, requestMirror } from '../../protocol/mirrored-headers.js';
import type { Frame } from '../../protocol/parse-frame.js';
import { RawObject } from '../../protocol/raw-object.js';
import { LEGACY_REVISIONS, MODERN_REVISION } from '../../protocol/revisions.js';
import { ErrorCode } from '../../protocol/rpc-error.js';
import type { Edge } from '../edge/edge.js';
import { LegacySession, negotiate } from '../edge/legacy-session.js';
import { declaredRevision, isModern, openRequest, unsupportedRevision } from '../edge/modern-codec.js';
import { serveModern } from '../edge/modern-request.js';
import { batchReply, NO_REPLY, wantsResponse, type Reply } from '../edge/reply.js';
import { CUT_OFF, HttpReply, Rejection, rejection, type ReplyOptions } from './http-reply.js';
import { HttpSessions } from './http-sessions.js';
import { logRefusal } from './log-refusal.js';
import type { Peers } from './peers.js';
import { readFrame } from './read-frame.js';

const MODERN_STATUS = new Map<number, number>([
  [ErrorCode.methodNotFound, 404],
  [ErrorCode.headerMismatch, 400],
  [ErrorCode.missingCapability, 400],
  [ErrorCode.unsupportedVersion, 400],
]);
const modernStatusOf = (code: number) => MODERN_STATUS.get(code) ?? 200;

/** The server side of Streamable HTTP, with both eras on one endpoint. */
export class StreamableHttp {
  readonly #sessions: HttpSessions;

  readonly #peers: Peers | undefined;

  constructor(
    private readonly edge: Edge,
    peersOf: ((sessions: HttpSessions) => Peers) | undefined,
  ) {
    this.#sessions = new HttpSessions(edge, (entry, text) => this.#peers?.notify(entry, text) ?? false);
    this.#peers = peersOf?.(this.#sessions);
  }

  /** Throws a `Rejection`, or rejects with one. */
  handle(request: IncomingMessage, response: ServerResponse, requester: Requester): Promise<void> | undefined {
    const id = sessionIdOf(request);
    const restoring = id === undefined ? undefined : this.#peers?.restore(id, requester);
    if (!restoring) return void this.#handle(request, response, requester, id);
    return this.edge.track(() =>
      restoring.then(() => (response.closed ? undefined : this.#handle(request, response, requester, id))),
    );
  }

  #handle(request: IncomingMessage, response: ServerResponse, requester: Requester, id: string | undefined): void {
    if (request.method === 'POST') {
      return readFrame(request, requester.caller.id, this.edge.limits, (frame, tooLarge) => {
        try {
          this.#post(request, response, requester, frame, tooLarge);
        } catch (error) {
          const id = !Array.isArray(frame) && wantsResponse(frame) && 'id' in frame ? frame.id : undefined;
          const refusal =
            error instanceof Rejection
              ? error
              : new Rejection(400, this.edge.gateway.disclosure.rpcError(error, requester.caller));
          logRefusal(this.edge.log, refusal);
          refusal.send(response, id);
        }
      });
    }
    if (id === undefined || (request.method !== 'GET' && request.method !== 'DELETE')) {
      throw rejection(405, 'This is an MCP endpoint. Point an MCP client at it, or POST JSON-RPC to it.', {
        allow: 'POST',
      });
    }
    const entry = this.#sessions.find(id, requester);
    if (request.method === 'DELETE') {
      this.#sessions.end(id);
      return void Promise.resolve(this.#peers?.end(id)).then(() => response.end());
    }

    // A newer stream takes over, since the older one may be dead without our knowing.
    entry.stream?.end();
    const stream = new HttpReply(response, requester.caller.id, { streams: true, json: false });
    stream.open();
    this.#sessions.setStream(entry, stream);
    entry.streamAt = undefined;
    void this.#peers?.claimStream(id);
    response.once('close', () => {
      stream.end();
      if (entry.stream === stream) this.#sessions.setStream(entry, undefined);
    });
  }

  #receive(session: LegacySession, requester: Requester, message: Message, reply: Reply): void {
    if (this.#peers) this.#peers.receive(session, requester, message, reply);
    else session.receive(message, reply);
  }

  #post(
    request: IncomingMessage,
    response: ServerResponse,
    requester: Requester,
    frame: Frame,
    tooLarge: boolean,
  ): void {
    const revision = request.headers['mcp-protocol-version'] as string | undefined;
    const single = Array.isArray(frame) ? undefined : frame;
    if (single?.kind === 'unreadable') {
      // An answer that cannot be read still ends the wait for it.
      if (single.isResponse)
        this.#receive(this.#sessionFor(request, response, requester, single), requester, single, NO_REPLY);
      throw new Rejection(tooLarge ? 413 : 400, single.error);
    }
    if (single?.kind === 'request' && (revision === MODERN_REVISION || isModern(single)))
      return this.#postModern(request, response, requester, single);
    if (revision === MODERN_REVISION && single?.kind !== 'notification')
      throw rejection(400, 'The body must be one request or notification.');
    const opening = single?.kind === 'request' && single.method === 'initialize';
    if (revision !== undefined && revision !== MODERN_REVISION && !opening && !LEGACY_REVISIONS.includes(revision))
      throw unsupportedRevision(revision);

    const session = this.#sessionFor(request, response, requester, single);
    const messages = single ? [single] : (frame as Message[]);
    if (!messages.some(wantsResponse)) {
      for (const message of messages) this.#receive(session, requester, message, NO_REPLY);
      return void response.writeHead(202).end();
    }
    const reply = new HttpReply(response, requester.caller.id, accepted(request));
    const each = single ? reply : batchReply(messages, reply, requester.caller.id, this.edge.limits);
    // In this era a closed response cancels nothing, so calls would outlive the token that began them.
    if (requester.caller.credential) this.#cancelWhenCut(response, session, requester, messages);
    for (const message of messages) this.#receive(session, requester, message, each);
  }

  #cancelWhenCut(
    response: ServerResponse,
    session: LegacySession,
    requester: Requester,
    messages: readonly Message[],
  ): void {
    const ids = messages.filter((message) => message.kind === 'request').map(({ id }) => id);
    response.on(CUT_OFF, () => {
      for (const id of ids) {
        const params = RawObject.from({ reason: 'The caller is no longer let in.' }).withRaw('requestId', id);
        this.#receive(
          session,
          requester,
          { kind: 'notification', method: 'notifications/cancelled', params },
          NO_REPLY,
        );
      }
    });
  }

  #sessionFor(
    request: IncomingMessage,
    response: ServerResponse,
    requester: Requester,
    message: Message | undefined,
  ): LegacySession {
    if (message?.kind === 'request' && message.method === 'initialize') {
      const { session } = this.#sessions.create(requester, negotiate(message.params));
      response.setHeader('mcp-session-id', session.id);
      return session;
    }
    const id = sessionIdOf(request);
    if (id !== undefined) return this.#sessions.find(id, requester).session;
    const passing = new LegacySession(this.edge, requester, '');
    response.once('close', () => passing.end());
    return passing;
  }

  #postModern({ headers }: IncomingMessage, response: ServerResponse, requester: Requester, request: Request): void {
    const declared = declaredRevision(request);
    if (declared !== undefined && declared !== headers['mcp-protocol-version'])
      throw headerMismatch('the mcp-protocol-version header is missing, or does not match the body');
    const opened = openRequest(request);
    checkHeaders(requestMirror(request.method, request.params), headers);

    const cancellation = new Cancellation();
    const reply = new HttpReply(response, requester.caller.id, accepted({ headers }, modernStatusOf));
    cancelOnClose(response, cancellation);
    const here = () =>
      void serveModern(this.edge, {
        request,
        opened,
        requester,
        reply,
        cancellation,
        inspect: ({ mirrored }, params) => mirrored && checkHeaders(argumentMirror(mirrored, params), headers),
      });
    if (!this.#peers?.sendModern(request, requester, { reply, cancellation, here })) here();
  }
}

/** The listener lasts as long as a slow client reads, so it is made where it cannot keep the request in memory. */
function cancelOnClose(response: ServerResponse, cancellation: Cancellation): void {
  response.on('close', () => response.writableEnded || cancellation.cancel('The client closed the request.'));
}

function sessionIdOf({ headers }: IncomingMessage): string | undefined {
  return (headers['mcp-session-id'] as string | undefined) || undefined;
}

function accepted(
  { headers: { accept = '' } }: Pick<IncomingMessage, 'headers'>,
  statusOf?: ReplyOptions['statusOf'],
): ReplyOptions {
  const streams = accept.includes('text/event-stream');
  return { statusOf, streams, json: !streams || accept.includes('application/json') || accept.includes('*/*') };
}
