import { isTextual } from '../routing/profile.js';
import { stringOf, type Json, type Original } from './original.js';

/** Members that hold bytes as base64, in which a short keyword would be found by chance. */
const ENCODED = new Set(['data', 'file_data', 'signature', 'thought_signature', 'encrypted_content', 'result']);
const SHORTEST_ENCODED = 100;
const NOT_BASE64 = /[^\w+/=-]/;
const LONGEST_DATA_PREFIX = 256;

/** Every text that a relayed request would send, in blocks and fields of any kind. */
export function sentTexts({ value, headers }: Pick<Original, 'value' | 'headers'>): string[] {
  const texts = Object.values(headers);
  const addFile = (mediaType: string, data: string) => {
    if (isTextual(mediaType)) texts.push(Buffer.from(data, 'base64').toString());
  };
  const visitText = (text: string, key: string, parent: Json) => {
    const [prefix, mediaType = ''] = /^data:([^,]*);base64,/.exec(text.slice(0, LONGEST_DATA_PREFIX)) ?? [];
    const data = prefix ? text.slice(prefix.length) : text;
    const mayBeEncoded = prefix !== undefined || ENCODED.has(key);
    if (mayBeEncoded) addFile(mediaType || stringOf(parent.media_type ?? parent.mime_type ?? parent.mimeType), data);
    if (!mayBeEncoded || data.length < SHORTEST_ENCODED || NOT_BASE64.test(data)) texts.push(text);
  };
  const visit = (member: unknown, key: string, parent: Json): void => {
    if (typeof member === 'string') visitText(member, key, parent);
    else if (typeof member === 'number') texts.push(String(member));
    else if (Array.isArray(member)) for (const item of member) visit(item, key, parent);
    else if (typeof member === 'object' && member !== null)
      for (const [name, inner] of Object.entries(member)) {
        texts.push(name);
        visit(inner, name, member as Json);
      }
  };
  // The name of the model is replaced, and the limits are not text that anyone wrote.
  const sent = Object.entries(value).filter(([name, member]) => name !== 'model' && typeof member !== 'number');
  visit(Object.fromEntries(sent), '', value);
  return texts;
}
