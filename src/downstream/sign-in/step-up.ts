import { computeScopeUnion, isStrictScopeSuperset } from '@modelcontextprotocol/client';
import { accountKeyOf } from './accounts.js';
import { readChallenge } from './challenge.js';
import { serverKeyOf, type SignInTarget, type Tokens } from './records.js';
import type { SignInParts } from './sign-ins.js';

/** Keeps the scope that a server misses for the next sign-in. False if the last one asked for it in vain. */
export async function noteScope(
  launch: SignInTarget,
  parts: SignInParts,
  header: string,
  held: Tokens | undefined,
): Promise<boolean> {
  const missing = readChallenge(header).scope;
  if (!isStrictScopeSuperset(missing, held?.scope)) return held === undefined;
  const store = await parts.store();
  const key = await accountKeyOf(launch, parts);
  await store.withLease(serverKeyOf(launch), async () =>
    store.write('scope', key, computeScopeUnion(held?.scope, await store.read('scope', key), missing) ?? ''),
  );
  return true;
}
