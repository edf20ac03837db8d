import { toolsIn } from './extras.js';
import { recordOf, recordsIn, stringOf, type Json, type Original } from './original.js';

/** A mention of something that a vendor stores. */
export interface Reference {
  id: string;
  /**
   * - `reply`: an earlier reply or a part of one, which the vendor must look up.
   * - `upload`: a file, a container or the like, which may have been made without us.
   * - `echo`: an item that came back with its id, which the vendor may look up.
   */
  kind: 'reply' | 'upload' | 'echo';
}

const ID_MEMBERS = ['file_id', 'file_ids', 'container_id', 'vector_store_ids'];
/** Where the formats nest their blocks. A tool's arguments and schemas are the client's own, and are not searched. */
const NESTING = ['content', 'output', 'source', 'file', 'container', 'environment', 'input_image_mask', 'annotations'];

export function referencesOf({ value }: Original): Reference[] {
  const items = recordsIn(value.input);
  const isPointer = ({ type, role }: Json) => type === 'item_reference' || (!type && !role);
  const messages = recordsIn(value.messages);
  const tools = toolsIn(value);
  const skills = recordsIn(recordOf(value.container).skills).filter(({ type }) => type !== 'anthropic');
  const references = (kind: Reference['kind'], ids: unknown[]) =>
    ids.map(stringOf).flatMap((id) => (id ? { id, kind } : []));
  return [
    ...references('reply', [
      value.previous_response_id,
      recordOf(value.thread).previous_message_id,
      ...items.filter(isPointer).map(({ id }) => id),
    ]),
    ...references('upload', [
      ...[value.conversation, value.container, value.prompt, ...tools.map(({ container }) => container)].map(idOf),
      ...skills.map((skill) => skill.skill_id),
      ...messages.map(({ audio }) => idOf(audio)),
      ...uploadsIn([...items, ...messages, ...tools]),
    ]),
    // With nothing but an id, a reasoning item is looked up. The other items carry their own content.
    ...references(
      'echo',
      items.filter((item) => item.type === 'reasoning' && !item.encrypted_content).map(({ id }) => id),
    ),
  ];
}

/** The ids of the files and containers that these blocks name. */
export function uploadsIn(blocks: unknown, ids: string[] = []): string[] {
  if (Array.isArray(blocks)) {
    for (const block of blocks) uploadsIn(block, ids);
  } else if (typeof blocks === 'object' && blocks !== null) {
    const block = blocks as Json;
    for (const member of ID_MEMBERS) if (block[member]) for (const id of [block[member]].flat()) ids.push(stringOf(id));
    for (const member of NESTING) uploadsIn(block[member], ids);
  }
  return ids;
}

function idOf(value: unknown): string {
  return value === 'auto' ? '' : stringOf(value) || stringOf(recordOf(value).id);
}
