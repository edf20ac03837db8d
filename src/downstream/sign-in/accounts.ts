import { isUnattended, serverKeyOf, type Accounts, type SignInTarget } from './records.js';
import type { SignInParts } from './sign-ins.js';

/**
 * Where an entry's tokens are kept. A URL has one shared account, which serves `connect`, other configurations and an
 * entry that is renamed. An entry has an account of its own once its sign-in would replace somebody else's.
 */
export async function accountKeyOf(target: SignInTarget, parts: SignInParts): Promise<string> {
  const { entry } = target;
  if (entry === undefined || isUnattended(target)) return serverKeyOf(target);
  const { owner, separate } = await readAccounts(target, parts);
  const isAnothers = owner !== undefined && owner !== entry && parts.isConfigured(owner);
  return separate.includes(entry) || isAnothers ? separateKeyOf(target, entry) : serverKeyOf(target);
}

/** Where a new sign-in goes, so that no entry comes to act as another's user. The caller holds the server's lease. */
export async function claimAccount(target: SignInTarget, parts: SignInParts): Promise<string> {
  const { entry } = target;
  const shared = serverKeyOf(target);
  if (entry === undefined) return shared;
  const store = await parts.store();
  const { owner, separate } = await readAccounts(target, parts);
  if (owner === entry) return shared;
  if (separate.includes(entry)) return separateKeyOf(target, entry);

  if (owner === undefined && !(await store.read('tokens', shared))) {
    await store.write('accounts', shared, { owner: entry, separate });
    return shared;
  }
  await store.write('accounts', shared, { owner, separate: [...separate, entry] });
  return separateKeyOf(target, entry);
}

/** Every account at the target's URL. */
export async function allAccountKeys(target: SignInTarget, parts: SignInParts): Promise<string[]> {
  const { separate } = await readAccounts(target, parts);
  return [serverKeyOf(target), ...separate.map((entry) => separateKeyOf(target, entry))];
}

async function readAccounts(target: SignInTarget, parts: SignInParts): Promise<Accounts> {
  const store = await parts.store();
  return (await store.read('accounts', serverKeyOf(target))) ?? { owner: undefined, separate: [] };
}

function separateKeyOf(target: SignInTarget, entry: string): string {
  return JSON.stringify([serverKeyOf(target), entry]);
}
