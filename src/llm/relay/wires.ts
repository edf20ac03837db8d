import { anthropicWire } from './anthropic-wire.js';
import { chatWire } from './chat-wire.js';
import type { Original, WireFormat } from './original.js';
import { responsesWire } from './responses-wire.js';
import type { Wire } from './wire.js';

export const WIRES: Record<WireFormat, Wire> = { anthropic: anthropicWire, chat: chatWire, responses: responsesWire };

/** The JSON text of the members that a request's conversation may not show, though they can shape its answer. */
export function otherMembersOf({ format, body }: Original): string {
  const { known } = WIRES[format];
  const others = body.keys().filter((key) => !known.has(key));
  return others.map((key) => `${key}:${String(body.raw(key))}`).join();
}
