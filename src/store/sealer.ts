import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

const NONCE = 12;
const TAG = 16;

/**
 * Signs and encrypts with the master key. Each `purpose` has a key of its own, so a token of one
 * kind is never good as another. `bound` is what a token belongs to without containing it.
 */
export class Sealer {
  readonly #key: Buffer;

  constructor(masterKey: Buffer, purpose: string) {
    this.#key = createHmac('sha256', masterKey).update(purpose).digest();
  }

  /** The same for the same input. */
  digest(...parts: string[]): string {
    return createHmac('sha256', this.#key).update(JSON.stringify(parts)).digest().toString('base64url', 0, TAG);
  }

  /** A token that anyone can read and nobody else can make. */
  sign(value: unknown, ...bound: string[]): string {
    const body = Buffer.from(JSON.stringify(value)).toString('base64url');
    return `${body}.${this.digest(body, ...bound)}`;
  }

  /** What `sign` was given, or `undefined`. */
  verify(token: string, ...bound: string[]): unknown {
    const [body = ''] = token.split('.', 1);
    const given = Buffer.from(token);
    const expected = Buffer.from(`${body}.${this.digest(body, ...bound)}`);
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
    return JSON.parse(Buffer.from(body, 'base64url').toString());
  }

  /** A token that nobody else can read or make. */
  seal(value: unknown, ...bound: string[]): string {
    const nonce = randomBytes(NONCE);
    const cipher = createCipheriv('aes-256-gcm', this.#key, nonce).setAAD(Buffer.from(JSON.stringify(bound)));
    const body = Buffer.concat([cipher.update(JSON.stringify(value)), cipher.final()]);
    return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64url');
  }

  /** What `seal` was given, or `undefined`. */
  open(token: string, ...bound: string[]): unknown {
    const bytes = Buffer.from(token, 'base64url');
    // The decoder forgives stray characters, and an altered token must not pass.
    if (bytes.toString('base64url') !== token) return undefined;
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.#key, bytes.subarray(0, NONCE), { authTagLength: TAG });
      decipher.setAAD(Buffer.from(JSON.stringify(bound))).setAuthTag(bytes.subarray(NONCE, NONCE + TAG));
      return JSON.parse(Buffer.concat([decipher.update(bytes.subarray(NONCE + TAG)), decipher.final()]).toString());
    } catch {
      return undefined;
    }
  }
}
