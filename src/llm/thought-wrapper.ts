import { parseWithinLimit } from '../protocol/parsed-size.js';
import { isRecord } from '../protocol/raw-object.js';
import type { Thought } from './model-request.js';

type Proof = Omit<Thought, 'text'>;

const PREFIX = 'trunkline:';

/**
 * One vendor's proof of its reasoning, as text for the field in which a client of another vendor sends its own back.
 * The prefix keeps it from ever being relayed as that vendor's.
 */
export function wrapProof({ signature, redacted, itemId, encrypted }: Proof): string {
  return PREFIX + Buffer.from(JSON.stringify({ signature, redacted, itemId, encrypted })).toString('base64url');
}

export function isWrapped(token: unknown): boolean {
  return typeof token === 'string' && token.startsWith(PREFIX);
}

/** A token that is damaged holds nothing. */
export function unwrapProof(token: string): Proof {
  const text = (member: unknown) => (typeof member === 'string' ? member : undefined);
  try {
    const proof: unknown = parseWithinLimit(Buffer.from(token.slice(PREFIX.length), 'base64url').toString());
    if (!isRecord(proof)) return {};
    return {
      signature: text(proof.signature),
      redacted: text(proof.redacted),
      itemId: text(proof.itemId),
      encrypted: text(proof.encrypted),
    };
  } catch {
    return {};
  }
}
