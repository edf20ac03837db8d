import { toId, type RawId, type Unreadable } from './message.js';
import type { RpcError } from './rpc-error.js';

const LONGEST_MEMBER = 512;

/**
 * Finds the `id` of a message that is too large or too broken to parse, in constant memory, so
 * that its own request can fail at once. Some SDKs write the id last, after the whole payload.
 */
export class EnvelopeSniffer {
  #depth = 0;
  #inString = false;
  #escaped = false;
  /** The start of the top-level member being read. */
  #member: number[] = [];
  #id: RawId | undefined;
  #isResponse = false;

  push(bytes: Buffer): void {
    for (let index = 0; index < bytes.length; index++) {
      const byte = bytes[index] as number;
      if (this.#inString) {
        if (this.#escaped) this.#escaped = false;
        else if (byte === 0x5c) this.#escaped = true;
        else if (byte === 0x22) this.#inString = false;
      } else if (byte === 0x22) {
        this.#inString = true;
      } else if (byte === 0x7b || byte === 0x5b) {
        this.#depth++;
        continue;
      } else if (byte === 0x7d || byte === 0x5d || byte === 0x2c) {
        if (this.#depth === 1) this.#endMember();
        if (byte !== 0x2c) this.#depth--;
        continue;
      }
      if (this.#depth === 1 && this.#member.length < LONGEST_MEMBER) this.#member.push(byte);
    }
  }

  unreadable(error: RpcError): Unreadable {
    this.#endMember();
    return { kind: 'unreadable', id: this.#id, isResponse: this.#isResponse, error };
  }

  #endMember(): void {
    const member = Buffer.from(this.#member.splice(0)).toString();
    if (/^\s*"(?:result|error)"\s*:/.test(member)) this.#isResponse = true;
    const id = /^\s*"id"\s*:(.*)$/s.exec(member)?.[1]?.trim();
    if (id === undefined) return;
    try {
      JSON.parse(id);
      this.#id = toId(id);
    } catch {
      // An id that is not JSON cannot be echoed.
    }
  }
}
