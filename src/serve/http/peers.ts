import type { NodeCalls } from '../../cluster/node-calls.js';
import type { Requester } from '../../gateway/call.js';
import { homeOfTask } from '../../gateway/task-handles.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { within } from '../../lifetime/deadline.js';
import { nodeIn } from '../../lifetime/node-id.js';
import { formatMessage, type Message, type Request } from '../../protocol/message.js';
import { parseFrame } from '../../protocol/parse-frame.js';
import type { Edge } from '../edge/edge.js';
import { LegacySession } from '../edge/legacy-session.js';
import { serveModern } from '../edge/modern-request.js';
import { NO_REPLY, type Reply } from '../edge/reply.js';
import type { HttpSession, HttpSessions } from './http-sessions.js';
import { Relay, type SessionAddress } from './relay.js';

/** What one node tells the others of a session. A `field` is also kept, for nodes that meet the session later. */
interface News {
  from: string;
  id: string;
  field?: string;
  /** A message of the client's, or for `stream` a node. */
  value?: string;
}

const TOPIC = 'sessions';
const KEPT_FOR = 7 * 86_400_000;
/** How long a request waits for its session's subscriptions to be placed here. */
const RESTORE_WAIT = 1000;
const STANDING = /^(?:logging\/setLevel|resources\/(?:un)?subscribe)$/;

/** Makes the nodes of a cluster one server to a client whose requests arrive at any of them. */
export class Peers {
  readonly #legacy: Relay<SessionAddress>;
  readonly #modern: Relay<Requester>;

  constructor(
    private readonly edge: Edge,
    private readonly calls: NodeCalls,
    private readonly sessions: HttpSessions,
  ) {
    this.#modern = new Relay(
      edge,
      calls,
      'modern',
      (request, requester, reply, cancellation) =>
        void serveModern(edge, { request: request as Request, requester, reply, cancellation }),
    );
    this.#legacy = new Relay(edge, calls, 'legacy', (message, { id, viewer: requester }, reply) =>
      id ? sessions.find(id, requester).session.receive(message, reply) : this.#receiveAlone(message, requester, reply),
    );
    calls.answer('notice', ([id, text]: [string, string]) => sessions.live(id)?.stream?.send(text));
    void calls.bus.subscribe(TOPIC, (news) => (news as News).from === calls.node || void this.#apply(news as News));
  }

  /** Takes up a session that began elsewhere, with its log level and subscriptions. Nothing if it is ready. */
  restore(id: string, requester: Requester): Promise<unknown> | undefined {
    const live = this.sessions.live(id);
    const entry = live ?? this.sessions.revive(id, requester);
    if (live || !entry) return entry?.restoring;
    const restore = async () => {
      const fields = await this.calls.bus.fields(`session ${id}`);
      await within(
        RESTORE_WAIT,
        Promise.all(
          Object.entries(fields).map(([field, value]) => this.#apply({ from: '', id, field, value: String(value) })),
        ),
      );
    };
    return (entry.restoring = restore()
      .catch(() => undefined)
      .finally(() => (entry.restoring = undefined)));
  }

  /** In place of `session.receive`. */
  receive(session: LegacySession, requester: Requester, message: Message, reply: Reply): void {
    const { id } = session;
    const here = () =>
      session.receive(
        message,
        id && message.kind === 'request' && STANDING.test(message.method) ? this.#sharing(id, message, reply) : reply,
      );
    if (
      this.#legacy.send(
        this.#homeOf(message, id),
        message,
        { id, viewer: requester },
        { reply: message.kind === 'request' ? reply : NO_REPLY, here },
      )
    )
      return;
    here();
    if (id && message.kind === 'notification' && /\/(?:cancelled|list_changed)$/.test(message.method))
      void this.#tell({ id, value: formatMessage(message) });
  }

  /** False if the request is for this node. */
  sendModern(
    request: Request,
    requester: Requester,
    to: { reply: Reply; cancellation: Cancellation; here: () => void },
  ): boolean {
    return this.#modern.send(this.#homeOf(request, ''), request, requester, to);
  }

  /** The session's GET stream is here from now on. */
  claimStream(id: string): Promise<void> {
    return this.#tell({ id, field: 'stream', value: this.calls.node });
  }

  /** Sends a notification to the node that has the session's GET stream. Each node announces changes of lists by itself. */
  notify({ session, streamAt }: HttpSession, text: string): boolean {
    if (!streamAt || !/^\{"jsonrpc":"2.0","method":"(?![\w/]*list_changed")/.test(text)) return false;
    this.calls.call(streamAt, 'notice', [session.id, text]).catch(() => undefined);
    return true;
  }

  end(id: string): Promise<void> {
    return this.#tell({ id, field: 'ended', value: '' });
  }

  /** Serves another node's request that has no session. */
  #receiveAlone(message: Message, requester: Requester, reply: Reply): void {
    const session = new LegacySession(this.edge, requester, '');
    if (message.kind !== 'request') return session.receive(message, reply);
    const disown = this.edge.gateway.work.own(requester.caller, () => session.end());
    session.receive(message, {
      send: (text) => reply.send(text),
      end: (text, error) => {
        disown();
        reply.end(text, error);
      },
    });
  }

  /** The node that alone can act on a message, if there is one. */
  #homeOf(message: Message, session: string): string | undefined {
    if (message.kind === 'notification')
      return message.method === 'notifications/progress' ? nodeIn(message.params.raw('progressToken')) : undefined;
    if (message.kind !== 'request')
      return message.kind === 'unreadable' && !message.isResponse ? undefined : nodeIn(message.id);
    const { method, params } = message;
    if (method.startsWith('tasks/') && params.has('taskId')) return homeOfTask(params.string('taskId') ?? '');
    if (params.has('requestState')) return nodeIn(params.raw('requestState'));
    // A process that belongs to one session holds its state.
    return session && method.endsWith('/call') && this.edge.isolatesSessions()
      ? this.sessions.live(session)?.home
      : undefined;
  }

  /** The client hears that a subscription or a log level is set only once every node knows of it. */
  #sharing(id: string, request: Request, reply: Reply): Reply {
    const field = request.method === 'logging/setLevel' ? 'level' : `uri ${request.params.string('uri') ?? ''}`;
    return {
      send: (text) => reply.send(text),
      end: (text, error) => {
        if (error !== undefined) return reply.end(text, error);
        void this.edge.track(() =>
          this.#tell({ id, field, value: formatMessage(request) }, request.method.endsWith('/unsubscribe')).then(() =>
            reply.end(text),
          ),
        );
      },
    };
  }

  async #tell(news: Omit<News, 'from'>, isRemoval = false): Promise<void> {
    const { bus, node: from } = this.calls;
    if (news.field)
      await bus
        .put(`session ${news.id}`, news.field, isRemoval ? undefined : news.value, KEPT_FOR)
        .catch(() => undefined);
    await bus.publish(TOPIC, { ...news, from });
  }

  async #apply({ id, field, value = '' }: News): Promise<void> {
    const entry = this.sessions.live(id);
    if (!entry) return;
    if (field === 'ended') return this.sessions.end(id);
    if (field === 'stream') {
      entry.streamAt = value === this.calls.node ? undefined : value;
      return entry.stream?.end();
    }
    const message = parseFrame(Buffer.from(value), this.edge.limits) as Message;
    if (message.kind !== 'request') return entry.session.receive(message, NO_REPLY);
    await new Promise((end) => entry.session.receive(message, { ...NO_REPLY, end }));
  }
}
