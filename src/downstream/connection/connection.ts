import type { Limits } from '../../config/settings-schema.js';
import type { RoutedCall } from '../../gateway/call.js';
import type { Broadcast, Topic } from '../../gateway/source.js';
import type { Undo } from '../../lifetime/listeners.js';
import type { Logger } from '../../log/logger.js';
import type { LogLevel } from '../../protocol/log-level.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { LIST_FAMILIES, listChangedMethod, type Era, type ListFamily } from '../../protocol/revisions.js';
import type { Askers } from './askers.js';
import type { Introduction } from './handshake.js';
import type { LegacyPing } from './legacy-ping.js';
import type { Peer } from './peer.js';
import type { QuestionPolicy, RootsHolder } from './question-policy.js';
import type { RootsDelay } from './roots-wait.js';

/** A server that has been greeted. This is the far edge: past it, the two eras look the same. */
export interface Connection {
  readonly peer: Peer;
  /** Beside a modern `peer`, for a server that is spoken to in both eras. */
  readonly legacyPeer?: Peer;
  readonly introduction: Introduction;
  /** Finishes the handshake. */
  open(): Promise<void>;
  /** Relays a client's request. */
  call(call: RoutedCall): Promise<RawObject>;
  /** Sends a request of our own. */
  request(method: string, params: RawObject, timeout: number): Promise<RawObject>;
  ping(timeout: number): Promise<unknown>;
  watch(topic: Topic): Promise<Undo>;
  setLogLevel?(level: LogLevel): Promise<void>;
  tell?(method: string, params: RawObject): void;
}

/** What a connection needs from the server that it belongs to. */
export interface ConnectionOwner {
  /** For one call. */
  timeout(): number;
  limits: Limits;
  log: Logger;
  questions: QuestionPolicy;
  askers: Askers;
  ping: LegacyPing;
  rootsHolder: RootsHolder;
  rootsDelay: RootsDelay;
  onListChanged(family: ListFamily, connection: Connection): void;
  /** With `era`, the update is for the clients of that era alone. */
  onUpdate(topic: Topic, params: RawObject, era?: Era): void;
  onBroadcast(broadcast: Broadcast): void;
}

export function peersOf({ peer, legacyPeer }: Connection): Peer[] {
  return legacyPeer ? [peer, legacyPeer] : [peer];
}

/** Hands a change notification to the owner, and says whether it was one. */
export function reportChange(
  owner: ConnectionOwner,
  connection: Connection,
  method: string,
  params: RawObject,
): boolean {
  const family = LIST_FAMILIES.find((each) => listChangedMethod(each) === method);
  if (family) owner.onListChanged(family, connection);
  else if (method === 'notifications/resources/updated')
    owner.onUpdate({ kind: 'resource', id: params.string('uri') ?? '' }, params);
  else if (method === 'notifications/tasks')
    owner.onUpdate({ kind: 'task', id: params.string('taskId') ?? '' }, params);
  else return false;
  return true;
}
