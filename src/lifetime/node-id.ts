import { randomBytes } from 'node:crypto';

/** Names this process among a cluster's. What only it can finish, such as a question or a parked call, carries this. */
export const NODE = randomBytes(6).toString('hex');

/** The node in a token that `NODE~` begins. */
export function nodeIn(token: string | undefined): string | undefined {
  return /^"?([0-9a-f]{12})~/.exec(token ?? '')?.[1];
}
