import { JsonScanner, OPEN_BRACE, OPEN_BRACKET } from './json-scanner.js';

type Members = Map<string, string | RawObject>;

/** Members that routing always looks into, so they are opened in the same pass as their parent. */
const OPENED = new Set(['params', 'result', '_meta']);

/**
 * An immutable JSON object whose members stay the text that they came as. Reading or replacing one
 * member leaves the others untouched, so large integers, number forms and key order survive.
 */
export class RawObject {
  static readonly EMPTY = new RawObject(new Map());

  readonly #members: Members;
  #text: string | undefined;

  private constructor(members: Members, text?: string) {
    this.#members = members;
    this.#text = text;
  }

  static from(values: object): RawObject {
    return RawObject.EMPTY.with(values);
  }

  /** Throws `JsonSyntaxError` or `JsonDepthError`. The outcome never holds a line break. */
  static parse(text: string, maxDepth?: number): RawObject {
    const scanner = new JsonScanner(text, maxDepth);
    const object = RawObject.#scan(scanner);
    scanner.end();
    // In valid JSON a line break can only be white space between tokens.
    return scanner.sawLineBreak ? RawObject.parse(text.replace(/[\r\n]/g, '')) : object;
  }

  static #scan(scanner: JsonScanner): RawObject {
    scanner.peek();
    const start = scanner.position;
    const members: Members = new Map();
    // A repeated key is printed once, so that the next reader cannot pick another value than we did.
    let verbatim = true;
    for (let more = scanner.enter(OPEN_BRACE); more; more = scanner.next(OPEN_BRACE)) {
      const key = scanner.key();
      const value = scanner.peek() === OPEN_BRACE && OPENED.has(key) ? RawObject.#scan(scanner) : scanner.value();
      if (members.has(key) || (typeof value !== 'string' && value.#text === undefined)) verbatim = false;
      members.set(key, value);
    }
    return new RawObject(members, verbatim ? scanner.text.slice(start, scanner.position) : undefined);
  }

  get size(): number {
    return this.#members.size;
  }

  keys(): IterableIterator<string> {
    return this.#members.keys();
  }

  has(key: string): boolean {
    return this.#members.has(key);
  }

  /** A member's JSON text. */
  raw(key: string): string | undefined {
    return this.#members.get(key)?.toString();
  }

  get(key: string): unknown {
    const text = this.raw(key);
    return text === undefined ? undefined : JSON.parse(text);
  }

  /** The member if it is a string. It is a copy: keeping it does not keep the whole message alive. */
  string(key: string): string | undefined {
    const member = this.#members.get(key);
    return typeof member === 'string' && member.startsWith('"') ? (JSON.parse(member) as string) : undefined;
  }

  /** The member if it is an object. */
  object(key: string): RawObject | undefined {
    const member = this.#members.get(key);
    return typeof member === 'string' ? asObject(member) : member;
  }

  /** The text of each item, if the member is an array. */
  items(key: string): string[] | undefined {
    const member = this.#members.get(key);
    return typeof member === 'string' && member.startsWith('[') ? splitArray(member) : undefined;
  }

  /** A copy with these members set. A `RawObject` value keeps its text; `undefined` removes. */
  with(changes: object): RawObject {
    const members = new Map(this.#members);
    for (const [key, value] of Object.entries(changes)) {
      if (value === undefined) members.delete(key);
      else members.set(key, value instanceof RawObject ? value : JSON.stringify(value));
    }
    return new RawObject(members);
  }

  /** A copy with one member set to text that the caller knows to be JSON on one line. */
  withRaw(key: string, text: string): RawObject {
    return new RawObject(new Map(this.#members).set(key, text));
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
      for (const [key, value] of this.#members) text += `${text && ','}${JSON.stringify(key)}:${value.toString()}`;
      this.#text = `{${text}}`;
    }
    return this.#text;
  }

  toJSON(): Record<string, unknown> {
    return JSON.parse(this.toString()) as Record<string, unknown>;
  }
}

export function asObject(text: string): RawObject | undefined {
  return text.startsWith('{') ? RawObject.parse(text) : undefined;
}

export function splitArray(text: string, maxDepth?: number): string[] {
  const scanner = new JsonScanner(text, maxDepth);
  const items = [];
  for (let more = scanner.enter(OPEN_BRACKET); more; more = scanner.next(OPEN_BRACKET)) items.push(scanner.value());
  scanner.end();
  return items;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
