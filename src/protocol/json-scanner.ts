export class JsonSyntaxError extends Error {}
export class JsonDepthError extends Error {}
export class JsonWidthError extends Error {}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
export const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
export const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;

/** Bounded, because the engine keeps a note of each repeat. */
// oxlint-disable-next-line no-control-regex -- JSON forbids these characters in a string
const STRING_RUN = /(?:[^"\\\u0000-\u001f]+|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4}){1,1024}/y;
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
/** A regular expression crosses a long string faster than a loop does, but costs more to enter. */
const SHORT_STRING = 48;

/** Steps over JSON text, accepting exactly what `JSON.parse` accepts, without building values. */
export class JsonScanner {
  position = 0;
  /** Whether a line break stood between tokens. Such text cannot go on a line-framed stream. */
  sawLineBreak = false;
  #depth = 0;

  constructor(
    readonly text: string,
    private readonly maxDepth = Infinity,
    /** For `key` to read, in all. Those in a value that is stepped over cost nothing, and do not count. */
    private keysLeft = Infinity,
  ) {}

  /** Skips white space and gives the next character's code. */
  peek(): number {
    for (;;) {
      const code = this.text.charCodeAt(this.position);
      if (code > 0x20) return code;
      if (code === 0x0a || code === 0x0d) this.sawLineBreak = true;
      else if (code !== 0x20 && code !== 0x09) return code;
      this.position++;
    }
  }

  /** Steps into an object or array, and says whether it has a first entry. */
  enter(open: number): boolean {
    this.#expect(open);
    if (++this.#depth > this.maxDepth) throw new JsonDepthError();
    return !this.#leave(open);
  }

  /** Steps past an entry's comma, or out of the object or array, and says whether an entry follows. */
  next(open: number): boolean {
    if (this.#leave(open)) return false;
    this.#expect(COMMA);
    return true;
  }

  /** Reads a member's name and its colon. */
  key(): string {
    if (--this.keysLeft < 0) throw new JsonWidthError();
    this.peek();
    const start = this.position;
    const plain = this.#skipString();
    const key = plain
      ? this.text.slice(start + 1, this.position - 1)
      : (JSON.parse(this.text.slice(start, this.position)) as string);
    this.#expect(COLON);
    return key;
  }

  /** Gives the text of the next value. */
  value(): string {
    this.peek();
    const start = this.position;
    this.#skipValue();
    return this.text.slice(start, this.position);
  }

  end(): void {
    this.peek();
    if (this.position < this.text.length) throw this.#unexpected();
  }

  #skipValue(): void {
    const code = this.peek();
    if (code === QUOTE) {
      this.#skipString();
    } else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
      for (let more = this.enter(code); more; more = this.next(code)) {
        if (code === OPEN_BRACE) {
          this.#skipString();
          this.#expect(COLON);
        }
        this.#skipValue();
      }
    } else {
      this.#skip(SCALAR);
    }
  }

  /** Says whether the string is sure to hold no escape. */
  #skipString(): boolean {
    this.#expect(QUOTE);
    const { text } = this;
    let index = this.position;
    for (const last = index + SHORT_STRING; index < last; index++) {
      const code = text.charCodeAt(index);
      if (code === QUOTE) {
        this.position = index + 1;
        return true;
      }
      if (code === BACKSLASH || !(code >= 0x20)) break;
    }
    this.position = index;
    while (text.charCodeAt(this.position) !== QUOTE) this.#skip(STRING_RUN);
    this.position++;
    return false;
  }

  #skip(pattern: RegExp): void {
    pattern.lastIndex = this.position;
    if (!pattern.test(this.text)) throw this.#unexpected();
    this.position = pattern.lastIndex;
  }

  #leave(open: number): boolean {
    if (this.peek() !== (open === OPEN_BRACE ? CLOSE_BRACE : CLOSE_BRACKET)) return false;
    this.position++;
    this.#depth--;
    return true;
  }

  #expect(code: number): void {
    if (this.peek() !== code) throw this.#unexpected();
    this.position++;
  }

  #unexpected(): JsonSyntaxError {
    const what = this.position < this.text.length ? 'character' : 'end';
    return new JsonSyntaxError(`unexpected ${what} at position ${this.position}`);
  }
}

export function isJson(text: string): boolean {
  try {
    const scanner = new JsonScanner(text);
    scanner.value();
    scanner.end();
    return true;
  } catch {
    return false;
  }
}
