import { JsonScanner, JsonWidthError, OPEN_BRACE, OPEN_BRACKET } from './json-scanner.js';
import { isSurelyParsable, overParsedSize, parsedSizeLimit, parseWithinLimit } from './parsed-size.js';

type Value = string | RawObject;

/** Most objects have a few keys, and a search of those costs less than making a map of them. */
const FEW_KEYS = 16;
/** Text is rewritten this much at a time, since the engine keeps an object for each match. */
const SLICE = 65_536;
/** About what a member or an item takes beside its text, once it has been set apart. */
const MEMBER = 96;

/**
 * An immutable JSON object whose members stay the text that they came as. Reading or replacing one
 * member leaves the others untouched, so large integers, number forms and key order survive.
 */
export class RawObject {
  static readonly EMPTY = new RawObject([], []);

  readonly #keys: string[];
  readonly #values: Value[];
  #places: Map<string, number> | undefined;
  #text: string | undefined;
  /** The length of the text that it was read from. A part of a string keeps all of it alive. */
  readonly #sourceLength: number;

  private constructor(keys: string[], values: Value[], sourceLength = 0) {
    this.#sourceLength = sourceLength;
    this.#keys = keys;
    this.#values = values;
  }

  static from(values: object): RawObject {
    return RawObject.EMPTY.with(values);
  }

  /** Throws as `JsonScanner` does. The outcome never holds a line break. */
  static parse(text: string, maxDepth?: number, maxKeys?: number): RawObject {
    const scanner = new JsonScanner(text, maxDepth, maxKeys);
    const object = RawObject.#scan(scanner);
    scanner.end();
    // In valid JSON a line break can only be white space between tokens.
    return scanner.sawLineBreak ? RawObject.parse(withoutLineBreaks(text)) : object;
  }

  static #scan(scanner: JsonScanner): RawObject {
    scanner.peek();
    const start = scanner.position;
    const object = new RawObject([], [], scanner.text.length);
    // A repeated key is printed once, so that the next reader cannot pick another value than we did.
    let verbatim = true;
    for (let more = scanner.enter(OPEN_BRACE); more; more = scanner.next(OPEN_BRACE)) {
      const key = scanner.key();
      // Routing always looks into these, so they are opened in the same pass as their parent.
      const opened =
        (key === 'params' || key === 'result' || key === 'error' || key === '_meta') && scanner.peek() === OPEN_BRACE;
      const value = opened ? RawObject.#scan(scanner) : scanner.value();
      if (!object.#put(key, value) || (typeof value !== 'string' && value.#text === undefined)) verbatim = false;
    }
    if (verbatim) object.#text = scanner.text.slice(start, scanner.position);
    return object;
  }

  get size(): number {
    return this.#keys.length;
  }

  /** About how many bytes stay in memory for as long as it does. */
  get weight(): number {
    return Math.max(this.#sourceLength, this.#memberLength()) + MEMBER * this.#memberCount();
  }

  keys(): readonly string[] {
    return this.#keys;
  }

  has(key: string): boolean {
    return this.#placeOf(key) >= 0;
  }

  /** A member's JSON text. */
  raw(key: string): string | undefined {
    const member = this.#member(key);
    return typeof member === 'string' ? member : member?.toString();
  }

  /** A member's value. Like all that parses or splits a member, it throws past `limits.parsedSize`. */
  get(key: string): unknown {
    const text = this.raw(key);
    return text === undefined ? undefined : parseWithinLimit(text);
  }

  /** The member if it is a string. It is a copy: keeping it does not keep the whole message alive. */
  string(key: string): string | undefined {
    const member = this.#member(key);
    return typeof member === 'string' && member.startsWith('"') ? (JSON.parse(member) as string) : undefined;
  }

  /** The member if it is an object. */
  object(key: string): RawObject | undefined {
    const member = this.#member(key);
    return typeof member === 'string' ? asObject(member) : member;
  }

  /** The text of each item, if the member is an array. */
  items(key: string): string[] | undefined {
    const member = this.#member(key);
    if (typeof member !== 'string' || !member.startsWith('[')) return undefined;
    const most = mostMembersIn(member);
    const items = splitArray(member, undefined, most);
    if (items.length > most) throw overParsedSize();
    return items;
  }

  /** A copy with these members set. A `RawObject` value keeps its text; `undefined` removes. */
  with(changes: object): RawObject {
    const copy = new RawObject(this.#keys.slice(), this.#values.slice(), this.#sourceLength);
    for (const key of Object.keys(changes)) {
      const value = (changes as Record<string, unknown>)[key];
      if (value === undefined) copy.#remove(key);
      else copy.#put(key, value instanceof RawObject ? value : JSON.stringify(value));
    }
    return copy;
  }

  /** A copy with one member set to text that the caller knows to be JSON on one line. */
  withRaw(key: string, text: string): RawObject {
    const copy = new RawObject(this.#keys.slice(), this.#values.slice(), this.#sourceLength);
    copy.#put(key, text);
    return copy;
  }

  /** A copy with these keys of `_meta` set, and with no `_meta` if that leaves it empty. */
  withMeta(changes: object): RawObject {
    const meta = (this.object('_meta') ?? RawObject.EMPTY).with(changes);
    return this.with({ _meta: meta.size > 0 ? meta : undefined });
  }

  /** A copy with each object in an array member passed through `change`. */
  mapItems(key: string, change: (item: RawObject) => RawObject): RawObject {
    const items = this.items(key)?.map((text) => {
      const item = asObject(text);
      return item ? change(item).toString() : text;
    });
    return items ? this.withRaw(key, `[${items.join(',')}]`) : this;
  }

  toString(): string {
    if (this.#text === undefined) {
      let text = '';
      for (const [place, key] of this.#keys.entries())
        text += `${text && ','}${JSON.stringify(key)}:${(this.#values[place] as Value).toString()}`;
      this.#text = `{${text}}`;
    }
    return this.#text;
  }

  /** The same text unjoined, if it has a part longer than this, which joining would copy. */
  piecesIfLong(length: number): string[] | undefined {
    if (this.#text !== undefined) return this.#text.length > length ? [this.#text] : undefined;
    if (!this.#values.some((value) => typeof value === 'string' && value.length > length)) return undefined;
    const members = this.#keys.flatMap((key, place) => [
      `${place === 0 ? '{' : ','}${JSON.stringify(key)}:`,
      (this.#values[place] as Value).toString(),
    ]);
    return [...members, '}'];
  }

  toJSON(): Record<string, unknown> {
    return parseWithinLimit(this.toString()) as Record<string, unknown>;
  }

  #memberLength(): number {
    let length = 0;
    for (const value of this.#values) length += typeof value === 'string' ? value.length : value.#memberLength();
    return length;
  }

  #memberCount(): number {
    let count = this.#values.length;
    for (const value of this.#values) if (typeof value !== 'string') count += value.#memberCount();
    return count;
  }

  #member(key: string): Value | undefined {
    const place = this.#placeOf(key);
    return place < 0 ? undefined : this.#values[place];
  }

  #placeOf(key: string): number {
    if (this.#keys.length <= FEW_KEYS) return this.#keys.indexOf(key);
    this.#places ??= new Map(this.#keys.map((each, place) => [each, place]));
    return this.#places.get(key) ?? -1;
  }

  /** Only for an object that is being made. Says whether the key is new. */
  #put(key: string, value: Value): boolean {
    const place = this.#placeOf(key);
    if (place >= 0) {
      this.#values[place] = value;
    } else {
      this.#places?.set(key, this.#keys.length);
      this.#keys.push(key);
      this.#values.push(value);
    }
    return place < 0;
  }

  #remove(key: string): void {
    const place = this.#placeOf(key);
    if (place < 0) return;
    this.#keys.splice(place, 1);
    this.#values.splice(place, 1);
    this.#places = undefined;
  }
}

function withoutLineBreaks(text: string): string {
  const slices = [];
  for (let start = 0; start < text.length; start += SLICE) {
    const lines = text.slice(start, start + SLICE).split(/[\r\n]+/);
    slices.push(lines.join(''));
  }
  return slices.join('');
}

export function asObject(text: string): RawObject | undefined {
  if (!text.startsWith('{')) return undefined;
  try {
    return RawObject.parse(text, undefined, mostMembersIn(text));
  } catch (error) {
    throw error instanceof JsonWidthError ? overParsedSize() : error;
  }
}

export function mostMembersIn(text: string): number {
  return isSurelyParsable(text.length) ? Infinity : parsedSizeLimit() / MEMBER;
}

/** A copy of a text that does not keep alive the larger one from which it was cut. */
export function detached(text: string): string {
  return Buffer.from(text).toString();
}

/** With `maxItems` it stops at one item more than that, and leaves the rest unchecked. */
export function splitArray(text: string, maxDepth?: number, maxItems = Infinity): string[] {
  const scanner = new JsonScanner(text, maxDepth);
  const items = [];
  for (let more = scanner.enter(OPEN_BRACKET); more; more = scanner.next(OPEN_BRACKET))
    if (items.push(scanner.value()) > maxItems) return items;
  scanner.end();
  return items;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
