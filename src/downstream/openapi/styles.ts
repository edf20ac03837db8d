import { RawObject, splitArray } from '../../protocol/raw-object.js';

/** How one value is written. Values are JSON text throughout, so that no number is ever rounded. */
export interface Styled {
  name: string;
  style: string;
  explode: boolean;
  allowReserved?: boolean;
  /** Between the items of a list, in place of the style's own. Swagger 2.0 has some that no style gives. */
  delimiter?: string | undefined;
}

export type Pair = [name: string, value: string];
export type Encode = (text: string) => string;

const DELIMITERS: Record<string, string> = { spaceDelimited: ' ', pipeDelimited: '|' };

export const verbatim: Encode = (text) => text;

export const percentEncode: Encode = (text) =>
  encodeURIComponent(text.toWellFormed()).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );

/** `#`, `&`, `=`, `+` and brackets stay encoded, since they would end the value or change it. */
const encodeKeepingReserved: Encode = (text) => text.replace(/%(?![\da-fA-F]{2})|[^%:/?@!$'()*,;]+/g, percentEncode);

/** A string's own text, and the JSON of anything else. */
export function plainText(json: string): string {
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

/** The entries of an object or array, with null ones left out. Nothing for any other value. */
export function entriesOf(json: string): Pair[] | undefined {
  const object = json.startsWith('{') ? RawObject.parse(json) : undefined;
  const entries = json.startsWith('[')
    ? splitArray(json).map((item, index): Pair => [String(index), item])
    : object?.keys().map((key): Pair => [key, object.raw(key) ?? 'null']);
  return entries?.filter(([, value]) => value !== 'null');
}

/** The styles of a query, a cookie and a form: `form`, `spaceDelimited`, `pipeDelimited` and `deepObject`. */
export function toPairs(styled: Styled, json: string, encode: Encode): Pair[] {
  const { name, style, explode } = styled;
  const encodeValue = styled.allowReserved && encode === percentEncode ? encodeKeepingReserved : encode;
  const text = (value: string) => encodeValue(plainText(value));
  const entries = entriesOf(json);
  if (!entries) return [[encode(name), text(json)]];
  // The specification stops at one level. Deeper ones follow the brackets that Rails, PHP and qs read.
  if (style === 'deepObject')
    return entries.flatMap(([key, value]) => toPairs({ ...styled, name: `${name}[${key}]` }, value, encode));
  const isList = json.startsWith('[');
  if (explode && isList) return entries.map(([, value]) => [encode(name), text(value)]);
  // A list inside an object repeats its name, as Spring reads the `sort` of a page.
  if (explode)
    return entries.flatMap(([key, value]): Pair[] =>
      value.startsWith('[') ? toPairs({ ...styled, name: key }, value, encode) : [[encode(key), text(value)]],
    );
  const items = entries.flatMap(([key, value]) => (isList ? [text(value)] : [encode(key), text(value)]));
  return items.length > 0 ? [[encode(name), joinItems(styled, items, encode)]] : [];
}

function joinItems(
  { name, style, delimiter = DELIMITERS[style] ?? ',' }: Styled,
  items: string[],
  encode: Encode,
): string {
  if (delimiter === ',') return items.join(',');
  if (items.some((item) => item.includes(encode(delimiter))))
    throw new Error(`an item of "${name}" holds "${delimiter}", which the API would read as two items`);
  return items.join(encode(delimiter));
}

/** The styles of a path and a header: `simple`, `label` and `matrix`. */
export function toText(styled: Styled, json: string, encode: Encode): string {
  const { style, explode } = styled;
  if (style === 'matrix')
    return toPairs(styled, json, encode)
      .map(([name, value]) => (value === '' ? `;${name}` : `;${name}=${value}`))
      .join('');
  const items = entriesOf(json)?.map(([key, value]) => {
    const text = encode(plainText(value));
    return json.startsWith('[') ? text : `${encode(key)}${explode ? '=' : ','}${text}`;
  }) ?? [encode(plainText(json))];
  return style === 'label' ? `.${items.join(explode ? '.' : ',')}` : joinItems(styled, items, encode);
}

export function joinPairs(pairs: Pair[], separator: string): string {
  return pairs.map(([name, value]) => `${name}=${value}`).join(separator);
}
