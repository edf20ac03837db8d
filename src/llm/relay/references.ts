import { recordOf } from '../../protocol/loose-values.js';
import { toolsIn } from './extras.js';
import { recordsIn, stringOf, type Json, type Original } from './original.js';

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

/** Without regard to case, as a server in Go reads them. */
const ID_MEMBER = /^(?:file_ids?|container_id|vector_store_ids|skill_id)$/iu;
/** Where the formats nest their blocks. A tool's arguments and schemas are the client's own, and are not searched. */
const NESTING = /^(?:content|outputs?|source|file|container|environment|skills|input_image_mask|annotations)$/iu;
/** The items that carry all their own content. Any other may be looked up by its id. */
const SELF_CONTAINED = /^(?:|message|(?:function|custom_tool)_call(?:_output)?)$/;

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
      value.cached_content,
      ...skills.map((skill) => skill.skill_id),
      ...messages.map(({ audio }) => idOf(audio)),
      ...uploadsIn([...items, ...messages, ...tools]),
    ]),
    ...references('echo', [
      ...items
        .filter((item) => !SELF_CONTAINED.test(stringOf(item.type)) && !item.encrypted_content)
        .map(({ id }) => id),
      ...items.map((item) => item.approval_request_id),
    ]),
  ];
}

/** The ids of the files and containers that these blocks name. */
export function uploadsIn(blocks: unknown, ids: string[] = []): string[] {
  if (Array.isArray(blocks)) {
    for (const block of blocks) uploadsIn(block, ids);
  } else if (typeof blocks === 'object' && blocks !== null) {
    for (const [name, member] of Object.entries(blocks as Json)) {
      if (NESTING.test(name)) uploadsIn(member, ids);
      else if (member && ID_MEMBER.test(name)) for (const id of [member].flat()) ids.push(stringOf(id));
    }
  }
  return ids;
}

function idOf(value: unknown): string {
  return value === 'auto' ? '' : stringOf(value) || stringOf(recordOf(value).id);
}
