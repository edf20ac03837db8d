import type { Requester } from '../../gateway/call.js';
import type { Topic } from '../../gateway/source.js';
import type { Undo } from '../../lifetime/listeners.js';
import { MemoryHold } from '../../lifetime/memory-budget.js';
import { missingCapability, takesTaskHandles, weightOf } from '../../protocol/capabilities.js';
import { formatNotification, formatResult, type RawId } from '../../protocol/message.js';
import { RawObject } from '../../protocol/raw-object.js';
import { Extension, LIST_FAMILIES, listChangedMethod, Meta } from '../../protocol/revisions.js';
import { invalidParams, overLimit } from '../../protocol/rpc-error.js';
import type { Edge } from './edge.js';
import type { Round } from './modern-call.js';
import { signed } from './modern-codec.js';
import { weightOfSubscription } from './request-weight.js';

const TOPICS = [
  { key: 'resourceSubscriptions', kind: 'resource', method: 'notifications/resources/updated' },
  { key: 'taskIds', kind: 'task', method: 'notifications/tasks' },
] as const;

/** What may wait for the acknowledgement. A client that would be further behind loses the rest. */
const MOST_HELD = 2 ** 20;

/** Serves `subscriptions/listen`. It settles once acknowledged; the stream stays open until either side ends it. */
export async function listen(
  edge: Edge,
  requester: Requester,
  id: RawId,
  { opened, reply, cancellation }: Round,
): Promise<void> {
  const filter = opened.params.object('notifications');
  if (!filter) throw invalidParams('"notifications" must be an object.');
  const wanted = TOPICS.map((topic) => ({ ...topic, ids: idsIn(filter, topic.key, edge.limits.subscriptions) }));
  if (filter.has('taskIds') && !takesTaskHandles(opened.capabilities))
    throw missingCapability('extensions', Extension.tasks);
  const families = LIST_FAMILIES.filter((family) => filter.raw(`${family}ListChanged`) === 'true');

  const tagged = (params: RawObject) =>
    params.with({ _meta: (params.object('_meta') ?? RawObject.EMPTY).withRaw(Meta.subscriptionId, id) });
  // Nothing may go out before the acknowledgement.
  let held: Set<string> | undefined = new Set();
  let heldSize = 0;
  const send = (method: string, params: RawObject) => {
    const text = formatNotification(method, tagged(params));
    if (!held) reply.send(text);
    else if ((heldSize += text.length) <= MOST_HELD) held.add(text);
  };

  const memory = new MemoryHold(requester.caller.id, 'this stream');
  const undos: Undo[] = [edge.hold(), memory.release];
  try {
    const topics = wanted.flatMap(({ ids }) => ids).reduce((sum, each) => sum + weightOfSubscription(each), 0);
    memory.resize(id.length + opened.params.weight + weightOf(opened.capabilities) + topics);
  } catch (error) {
    for (const undo of undos) undo();
    throw error;
  }
  const end = (text?: string) => {
    const ending = undos.splice(0);
    for (const undo of ending) undo();
    if (ending.length > 0) reply.end(text);
  };
  const methods = families.map(listChangedMethod);
  undos.push(
    cancellation.onCancel(() => end()),
    edge.gateway.work.own(requester.caller, () => end()),
    edge.onClose.add(() => end(formatResult(id, signed(tagged(RawObject.EMPTY))))),
    edge.gateway.listen(requester, (method, params) => methods.includes(method) && send(method, params)),
  );

  /** A topic that cannot be followed is left out of the acknowledgement. */
  const follow = async (topic: Topic, method: string): Promise<string[]> => {
    const undo = await edge.gateway.watch(requester, topic, (params) => send(method, params)).catch(() => undefined);
    if (undos.length === 0) undo?.();
    else if (undo) undos.push(undo);
    return undo ? [topic.id] : [];
  };
  const agreed = await Promise.all(
    wanted.map(async ({ key, kind, method, ids }) => {
      const followed = (await Promise.all(ids.map((each) => follow({ kind, id: each }, method)))).flat();
      return [key, followed.length > 0 ? followed : undefined] as const;
    }),
  );

  const notifications = Object.fromEntries<unknown>([
    ...families.map((family) => [`${family}ListChanged`, true] as const),
    ...agreed,
  ]);
  const early = held;
  held = undefined;
  send('notifications/subscriptions/acknowledged', RawObject.from({ notifications }));
  for (const text of early) reply.send(text);
}

export function endOfListening(id: RawId): string {
  const params = RawObject.from({ _meta: RawObject.EMPTY.withRaw(Meta.subscriptionId, id) });
  return formatNotification('notifications/cancelled', params.withRaw('requestId', id));
}

function idsIn(filter: RawObject, key: string, limit: number): string[] {
  const ids = filter.get(key) ?? [];
  if (!Array.isArray(ids) || !ids.every((id) => typeof id === 'string'))
    throw invalidParams(`"${key}" must be a list of strings.`);
  if (ids.length > limit) throw overLimit(`"${key}" is over the limit of ${limit}`, 'limits.subscriptions');
  return [...new Set(ids)];
}
