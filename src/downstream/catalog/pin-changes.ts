import { createTwoFilesPatch } from 'diff';
import { fullName } from '../../gateway/source.js';
import { canonicalJson } from '../../protocol/canonical-json.js';
import { HIDDEN } from './pin-screen.js';
import type { Pin, ToolPins } from './tool-pins.js';

/** The changed definitions of these servers' tools, each with its full name and a diff in which nothing is hidden. */
export async function pinChanges(
  pins: ToolPins,
  servers: readonly { name: string; prefix: string }[],
): Promise<(Pin & { name: string; patch: string })[]> {
  const visible = (definition: string) =>
    `${canonicalJson(definition, 2).replace(new RegExp(HIDDEN, 'gu'), (character) => `\\u{${String(character.codePointAt(0)?.toString(16))}}`)}\n`;
  return (await pins.changed()).flatMap((pin) => {
    const server = servers.find(({ name }) => name === pin.server);
    if (!server) return [];
    const name = fullName(server.prefix, pin.tool);
    const patch = createTwoFilesPatch(name, name, visible(pin.approved), visible(pin.seen), 'pinned', 'now');
    return { ...pin, name, patch: patch.replace(/^(?:Index:.*\n)?=+\n/, '') };
  });
}
