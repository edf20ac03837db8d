import { randomUUID } from 'node:crypto';
import type { Client, Requester } from '../../gateway/call.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import { LONGEST_CAPABILITIES, readCapabilities, type Capabilities } from '../../protocol/capabilities.js';
import type { Message, Request } from '../../protocol/message.js';
import type { Frame } from '../../protocol/parse-frame.js';
import { Meta, type Era } from '../../protocol/revisions.js';
import type { Edge } from './edge.js';
import { LegacySession } from './legacy-session.js';
import { isModern } from './modern-codec.js';
import { endOfListening } from './modern-listen.js';
import { serveModern } from './modern-request.js';
import { OpenCalls } from './open-calls.js';
import { batchReply, type Reply } from './reply.js';

export interface Outlet {
  write(text: string): void;
  /** Whether the client is so far behind that it should get responses and nothing else. */
  isBehind(): boolean;
  /** Throws if there is no room for this much more to wait for the client. */
  reserve(bytes: number): void;
}

/**
 * The official SDK handles a notification a tick later than a response, and drops progress for a
 * call that has ended. So a response keeps this far behind its call's last notification.
 */
const NOTICE_LEAD = 5;

/** A client on one two-way stream, such as stdio. It may speak either era, or both at once. */
export class ClientConnection {
  /** The client once it can be asked things outside a call. A modern client never can. */
  readonly askable: Promise<Client | undefined>;

  /** What its first request declared. */
  readonly capabilities: Promise<Capabilities>;
  /** Of its first request. */
  readonly era: Promise<Era>;

  /** What it calls itself in its first request. */
  readonly name: Promise<string | undefined>;

  readonly #session: LegacySession;
  #setCapabilities: ((capabilities: Capabilities) => void) | undefined;
  #setEra: (era: Era) => void = () => undefined;
  #setName: (name: string | undefined) => void = () => undefined;
  readonly #modern = new OpenCalls();
  #setAskable: (client: Client | undefined) => void = () => undefined;

  constructor(
    private readonly edge: Edge,
    private readonly requester: Requester,
    private readonly outlet: Outlet,
  ) {
    this.#session = new LegacySession(edge, requester, randomUUID());
    this.#session.setOutlet(this.#send);
    this.capabilities = new Promise((resolve) => (this.#setCapabilities = resolve));
    this.era = new Promise((resolve) => (this.#setEra = resolve));
    this.name = new Promise((resolve) => (this.#setName = resolve));
    this.askable = new Promise((resolve) => (this.#setAskable = resolve));
    this.#session.onInitialized.add(() => this.#setAskable(this.#session));
  }

  get isBusy(): boolean {
    return this.#session.isBusy || this.#modern.size > 0;
  }

  receive(frame: Frame): void {
    if (!Array.isArray(frame)) return this.#receive(frame, this.#reply());
    const reply = batchReply(frame, this.#reply(), this.requester.caller.id, this.edge.limits);
    for (const message of frame) this.#receive(message, reply);
  }

  /** The client has stopped sending, and may still be reading. */
  hangUp(): void {
    this.#setCapabilities?.({});
    this.#setAskable(undefined);
    this.#session.hangUp();
  }

  close(): void {
    this.#setAskable(undefined);
    this.#modern.cancelAll('The client has gone.');
    this.#session.end();
  }

  #receive(message: Message, reply: Reply): void {
    if (message.kind === 'request' && this.#setCapabilities) {
      const declared =
        message.params.raw('capabilities') ?? message.params.object('_meta')?.raw(Meta.clientCapabilities) ?? 'null';
      this.#setCapabilities((declared.length <= LONGEST_CAPABILITIES && readCapabilities(declared)) || {});
      this.#setCapabilities = undefined;
      this.#setEra(isModern(message) ? 'modern' : 'legacy');
      const info = message.params.object('clientInfo') ?? message.params.object('_meta')?.object(Meta.clientInfo);
      this.#setName(info?.string('name'));
    }
    if (message.kind === 'request' && isModern(message)) return this.#serveModern(message, reply);
    // A client may go to work without saying that it is initialized.
    if (message.kind === 'request' && message.method !== 'initialize' && message.method !== 'ping')
      this.#setAskable(this.#session);
    if (message.kind === 'notification' && message.method === 'notifications/cancelled')
      this.#modern.cancel(message.params);
    this.#session.receive(message, reply);
  }

  #serveModern(request: Request, inner: Reply): void {
    // A client that discovers may yet fall back to `initialize`.
    if (request.method !== 'server/discover') this.#setAskable(undefined);
    const cancellation = new Cancellation();
    const call = { id: request.id, cancellation };
    this.#modern.add(call);
    const reply: Reply = {
      send: (text) => inner.send(text),
      reserve: (bytes) => inner.reserve?.(bytes),
      end: (text, error) => {
        this.#modern.delete(call);
        inner.end(cancellation.reason ? undefined : text);
        // There is no stream of its own to close, so the end of a subscription has to be said.
        if (request.method === 'subscriptions/listen' && !cancellation.reason && error === undefined)
          this.#send(endOfListening(request.id));
      },
    };
    void serveModern(this.edge, { request, requester: this.requester, reply, cancellation });
  }

  #reply(): Reply {
    let noticedAt = -Infinity;
    return {
      send: (text) => {
        noticedAt = performance.now();
        return this.#send(text);
      },
      reserve: (bytes) => this.outlet.reserve(bytes),
      end: (text) => {
        if (text === undefined) return;
        if (noticedAt < 0 || this.edge.draining || performance.now() - noticedAt > NOTICE_LEAD) this.outlet.write(text);
        else setTimeout(() => this.outlet.write(text), NOTICE_LEAD);
      },
    };
  }

  readonly #send = (text: string): boolean => {
    if (this.outlet.isBehind()) return false;
    try {
      this.outlet.reserve(text.length);
    } catch {
      return false;
    }
    this.outlet.write(text);
    return true;
  };
}

/** How much may wait for a client before notifications for it are dropped. */
export const LARGEST_BACKLOG = 16 * 2 ** 20;
