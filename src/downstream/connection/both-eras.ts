import type { RoutedCall } from '../../gateway/call.js';
import type { Topic } from '../../gateway/source.js';
import type { Undo } from '../../lifetime/listeners.js';
import { declares, type Capabilities } from '../../protocol/capabilities.js';
import type { LogLevel } from '../../protocol/log-level.js';
import { isRecord, type RawObject } from '../../protocol/raw-object.js';
import type { Era } from '../../protocol/revisions.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { covers } from '../supervision/restored-subscriptions.js';
import type { Connection, ConnectionOwner } from './connection.js';
import type { Introduction } from './handshake.js';
import { JoinedLists } from './joined-lists.js';
import { LegacyConnection } from './legacy-connection.js';
import { ModernConnection } from './modern-connection.js';
import type { Peer } from './peer.js';
import type { Reached } from './reach.js';

/**
 * What the official SDK says when a handler asks for input on a legacy request with no session. Such a handler is
 * written to be run again from the top.
 */
const CANNOT_ASK = /^Cannot request input .* per-request legacy serving/;

/** An HTTP server of both eras. Each client is served in its own, and the two connections end together. */
export class BothEras implements Connection {
  readonly peer: Peer;
  readonly legacyPeer: Peer;
  readonly introduction: Introduction;

  readonly #sides: { modern: ModernConnection; legacy: LegacyConnection };
  readonly #lists: JoinedLists;
  /** What is subscribed to in both eras. Each era's updates to these are for its own clients alone. */
  readonly #watchedTwice = new Set<Topic>();

  constructor(modern: Reached, legacy: Reached, owner: ConnectionOwner) {
    const ownerIn = (era: Era): ConnectionOwner => ({
      ...owner,
      onListChanged: (family) => owner.onListChanged(family, this),
      onUpdate: (topic, params) =>
        owner.onUpdate(topic, params, [...this.#watchedTwice].some((each) => covers(each, topic)) ? era : undefined),
    });
    this.#sides = {
      modern: new ModernConnection(modern.peer, modern.introduction, ownerIn('modern')),
      legacy: new LegacyConnection(legacy.peer, legacy.introduction, ownerIn('legacy')),
    };
    this.#lists = new JoinedLists(this.#sides);
    this.peer = modern.peer;
    this.legacyPeer = legacy.peer;
    this.introduction = {
      ...modern.introduction,
      capabilities: union(modern.introduction.capabilities, legacy.introduction.capabilities),
      instructions: modern.introduction.instructions ?? legacy.introduction.instructions,
    };
    void modern.peer.closed.then((failure) => legacy.peer.retire(failure));
    void legacy.peer.closed.then((failure) => modern.peer.retire(failure));
  }

  async open(): Promise<void> {
    await Promise.all([this.#sides.modern.open(), this.#sides.legacy.open()]);
  }

  async call(call: RoutedCall): Promise<RawObject> {
    const { modern, legacy } = this.#sides;
    const own = call.context.session ? 'legacy' : 'modern';
    if ((await this.#lists.eraFor(call, own)) === 'modern') return modern.call(call);
    try {
      const result = await legacy.call(call);
      if (!result.has('isError') || !CANNOT_ASK.test(firstText(result))) return result;
    } catch (error) {
      if (!(error instanceof RpcError && CANNOT_ASK.test(error.message))) throw error;
    }
    return modern.call(call);
  }

  request(method: string, params: RawObject, timeout: number): Promise<RawObject> {
    return this.#lists.page(method, params, timeout) ?? this.#sides.modern.request(method, params, timeout);
  }

  ping(timeout: number): Promise<unknown> {
    return Promise.all([this.#sides.modern.ping(timeout), this.#sides.legacy.ping(timeout)]);
  }

  async watch(topic: Topic): Promise<Undo> {
    const { modern, legacy } = this.#sides;
    if (!declares(legacy.introduction.capabilities, 'resources')) return modern.watch(topic);
    if (legacy.peer.channel.isStateless) return modern.watch(topic).catch(() => legacy.watch(topic));
    const outcomes = await Promise.allSettled([legacy.watch(topic), modern.watch(topic)]);
    const undos = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value : []));
    if (undos.length === 0) throw (outcomes[topic.kind === 'task' ? 1 : 0] as PromiseRejectedResult).reason;
    if (undos.length > 1) this.#watchedTwice.add(topic);
    return () => {
      this.#watchedTwice.delete(topic);
      for (const undo of undos) undo();
    };
  }

  setLogLevel(level: LogLevel): Promise<void> {
    return this.#sides.legacy.setLogLevel(level);
  }

  tell(method: string, params: RawObject): void {
    this.#sides.legacy.tell(method, params);
  }
}

function firstText(result: RawObject): string {
  const [first] = [result.get('content')].flat();
  return isRecord(first) && typeof first.text === 'string' ? first.text : '';
}

function union(first: Capabilities, second: Capabilities): Capabilities {
  const joined = Object.entries(first).map(([key, value]): [string, unknown] => {
    const other = second[key];
    return [key, isRecord(value) && isRecord(other) ? union(value, other) : value || other];
  });
  return { ...second, ...Object.fromEntries(joined) };
}
