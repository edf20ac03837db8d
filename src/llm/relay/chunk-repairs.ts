import { recordOf } from '../../protocol/loose-values.js';
import { recordsIn, stringOf, type Json } from './original.js';

/** As many as OpenAI gives. */
const MOST_CHOICES = 128;

/** What is known of one choice from its earlier chunks. */
interface Progress {
  hasRole: boolean;
  /** The id and the index of the last tool call that began. */
  id: string;
  index: number;
  /** The backend's own index for that call. */
  given: unknown;
}

/**
 * Some servers leave out the role or an index, or give every tool call the same index. OpenAI's clients then fail, or join
 * two calls into one. The function that this returns gives a repaired chunk, or nothing for one that is well formed.
 */
export function chunkRepairer(): (chunk: Json) => Json | undefined {
  const byChoice = new Map<unknown, Progress>();
  const repairChoice = (choice: Json): Json => {
    const index = choice.index ?? 0;
    const progress = byChoice.get(index) ?? { hasRole: false, id: '', index: -1, given: undefined };
    if (byChoice.size < MOST_CHOICES) byChoice.set(index, progress);
    const delta = repairDelta(recordOf(choice.delta), progress);
    return index === choice.index && !delta ? choice : { ...choice, index, delta: delta ?? choice.delta };
  };
  return (chunk) => {
    const given = recordsIn(chunk.choices);
    const choices = given.map(repairChoice);
    return isSame(choices, given) ? undefined : { ...chunk, choices };
  };
}

function repairDelta(delta: Json, progress: Progress): Json | undefined {
  const given = recordsIn(delta.tool_calls);
  const calls = given.map((call) => repairCall(call, progress));
  const needsRole = delta.role === '' || (!progress.hasRole && !delta.role);
  progress.hasRole = true;
  if (!needsRole && isSame(calls, given)) return undefined;
  return { ...delta, ...(needsRole && { role: 'assistant' }), ...(calls.length > 0 && { tool_calls: calls }) };
}

function repairCall(call: Json, progress: Progress): Json {
  const id = stringOf(call.id);
  // Some servers repeat a call's id in each of its chunks, or make a new one. Only its first has a name.
  const begins = id !== '' && id !== progress.id && Boolean(recordOf(call.function).name);
  const isDistinct = typeof call.index === 'number' && call.index !== progress.given;
  const index = isDistinct ? (call.index as number) : Math.max(0, progress.index + (begins ? 1 : 0));
  if (begins) Object.assign(progress, { id, index, given: call.index });
  const needsType = begins && !call.type;
  return index === call.index && !needsType ? call : { ...call, index, ...(needsType && { type: 'function' }) };
}

function isSame(items: Json[], others: Json[]): boolean {
  return items.every((item, index) => item === others[index]);
}
