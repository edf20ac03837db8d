import { randomBytes } from 'node:crypto';
import QuickLRU from 'quick-lru';
import type { Requester } from '../../gateway/call.js';
import { textOfGrant } from '../../gateway/selection.js';
import { NODE } from '../../lifetime/node-id.js';
import { RpcError } from '../../protocol/rpc-error.js';
import type { Edge } from '../edge/edge.js';
import { LegacySession, type Negotiated } from '../edge/legacy-session.js';
import { Rejection, rejection, type HttpReply } from './http-reply.js';

export interface HttpSession {
  session: LegacySession;
  requester: Requester;
  usedAt: number;
  /** The GET stream. */
  stream: HttpReply | undefined;
  /** The node on which it began, and another that has its GET stream. */
  home?: string | undefined;
  streamAt?: string | undefined;
  /** Settles when what other nodes know of it is in force here. */
  restoring?: Promise<unknown> | undefined;
}

/** The id travels in a header, so capabilities longer than this are cut down to those that we act on. */
const LONGEST_CAPABILITIES = 1024;
/** When the table is full, a session that has been unused this long gives up its place. */
const IDLE_WHEN_FULL = 60_000;

/**
 * The sessions of legacy HTTP clients. An id is signed and holds what was negotiated, so this table
 * is only a cache: a session that it has dropped, or that another process began, is taken up again.
 */
export class HttpSessions {
  readonly #live = new Map<string, HttpSession>();
  readonly #ended = new QuickLRU<string, true>({ maxSize: 5000 });
  #sweep: NodeJS.Timeout | undefined;
  #sweptAt = 0;

  /** `elsewhere` takes what a session has to say while it has no stream here. */
  constructor(
    private readonly edge: Edge,
    private readonly elsewhere: (entry: HttpSession, text: string) => boolean,
  ) {
    edge.onClose.add(() => {
      clearTimeout(this.#sweep);
      for (const id of [...this.#live.keys()]) this.#drop(id);
    });
  }

  create(requester: Requester, { revision, capabilities }: Negotiated): HttpSession {
    const { roots, sampling, elicitation } = capabilities;
    const kept =
      [capabilities, { roots, sampling, elicitation }].find(
        (each) => JSON.stringify(each).length <= LONGEST_CAPABILITIES,
      ) ?? {};
    return this.#add(
      this.edge.sessionIds.sign([randomBytes(16).toString('base64url'), revision, kept, NODE], ...binding(requester)),
      requester,
    );
  }

  /** Throws the 404 that tells a client to start again. */
  find(id: string, requester: Requester): HttpSession {
    const live = this.#live.get(id);
    if (live && isSame(live.requester, requester)) {
      live.usedAt = Date.now();
      return live;
    }
    const revived = live ? undefined : this.revive(id, requester);
    if (!revived) throw rejection(404, 'Unknown session. Send initialize again, with no Mcp-Session-Id.');
    return revived;
  }

  live(id: string): HttpSession | undefined {
    return this.#live.get(id);
  }

  /** Takes up a session that is not live here, if its id is good. */
  revive(id: string, requester: Requester): HttpSession | undefined {
    const signed = this.#ended.has(id) ? undefined : this.edge.sessionIds.verify(id, ...binding(requester));
    if (!signed) return undefined;
    const [, revision, capabilities, home] = signed as [string, string, Negotiated['capabilities'], string?];
    const entry = Object.assign(this.#add(id, requester), { home });
    entry.session.begin({ revision, capabilities });
    return entry;
  }

  /** Gives the session a GET stream, or none, and sends on it what has been waiting. */
  setStream(entry: HttpSession, stream: HttpReply | undefined): void {
    Object.assign(entry, { stream, usedAt: Date.now() });
    entry.session.setOutlet((text) => entry.stream?.send(text) ?? this.elsewhere(entry, text));
  }

  end(id: string): void {
    this.#ended.set(id, true);
    this.#drop(id);
  }

  #add(id: string, requester: Requester): HttpSession {
    if (this.edge.isFull && Date.now() - this.#sweptAt > 1000)
      this.#dropIdle(Math.min(IDLE_WHEN_FULL, this.edge.limits.sessionIdle));
    const session = new LegacySession(this.edge, requester, id);
    session.onEnd(holdOrReject(this.edge));
    session.onEnd(this.edge.gateway.work.own(requester.caller, () => this.#drop(id)));
    const entry = { session, requester, usedAt: Date.now(), stream: undefined };
    this.#live.set(id, entry);
    this.setStream(entry, undefined);
    if (!this.#sweep) this.#scheduleSweep();
    return entry;
  }

  #scheduleSweep(): void {
    const sweep = () => {
      this.#dropIdle(this.edge.limits.sessionIdle);
      this.#sweep = undefined;
      if (this.#live.size > 0) this.#scheduleSweep();
    };
    this.#sweep = setTimeout(sweep, Math.min(this.edge.limits.sessionIdle / 2, 60_000)).unref();
  }

  #dropIdle(idle: number): void {
    this.#sweptAt = Date.now();
    for (const [id, entry] of this.#live) {
      if (entry.stream || entry.session.isBusy) entry.usedAt = this.#sweptAt;
      else if (this.#sweptAt - entry.usedAt >= idle) this.#drop(id);
    }
  }

  #drop(id: string): void {
    const entry = this.#live.get(id);
    this.#live.delete(id);
    entry?.session.end();
    entry?.stream?.end();
  }
}

export function holdOrReject(edge: Edge): () => void {
  try {
    return edge.hold();
  } catch (error) {
    throw new Rejection(503, RpcError.from(error), { 'retry-after': String(IDLE_WHEN_FULL / 1000) });
  }
}

/** A name that was revoked may come back with a new key or another grant, and is then another caller. */
export function isSame(a: Requester, b: Requester): boolean {
  const one = a.view;
  const other = b.view;
  const sameGrant = textOfGrant(one.grant) === textOfGrant(other.grant);
  return (
    a.caller.id === b.caller.id &&
    a.caller.admin === b.caller.admin &&
    a.caller.credential?.stamp === b.caller.credential?.stamp &&
    one.server === other.server &&
    one.group === other.group &&
    sameGrant
  );
}

function binding({ caller, view }: Requester): string[] {
  return [caller.id, String(caller.admin), JSON.stringify(view)];
}
