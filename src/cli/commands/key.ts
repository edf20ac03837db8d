import { setTimeout as sleep } from 'node:timers/promises';
import { credentialsIn, newConsentCode, TRUSTED_FOR, type Claims } from '../../auth/identity.js';
import { issue, listKeys, scopeOf, claimsOf } from '../../auth/keys.js';
import { loadConfig } from '../../config/load-config.js';
import { findLocations } from '../../config/locations.js';
import { checkGroupName } from '../check-names.js';
import { print, printJson, printTable, warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { withState } from '../with-state.js';

interface Scope extends CommonOptions {
  admin?: boolean;
  group?: string[];
  tool?: string[];
  models?: boolean;
  expires?: string;
}

export const create = (options: Scope, name: string): Promise<void> => issueAndShow('key', name, options, 'never');
export const invite = (options: Scope, name: string): Promise<void> => issueAndShow('invitation', name, options, '24h');

async function issueAndShow(kind: 'key' | 'invitation', name: string, options: Scope, usually: string): Promise<void> {
  const claims = await claimsFrom(options);
  const secret = await withState(options.config, async (store, audit) => {
    const made = await issue(store, kind, name, claims, options.expires ?? usually);
    audit.add(`${kind} created`, { caller: name, scope: scopeOf(claims) });
    return made;
  });
  if (options.json) return printJson({ [kind]: secret });
  print(secret);
  warn(`This ${kind} is shown only now. It may use ${scopeOf(claims)}.`);
}

export async function approve(options: Scope, fingerprint: string): Promise<void> {
  const claims = await claimsFrom(options);
  await withState(options.config, async (store, audit) => {
    const applicant = await credentialsIn(store).find(fingerprint, 'applicant');
    if (!applicant || applicant.expires <= Date.now())
      throw new Error('No key with that fingerprint is waiting. `trunkline key list` shows those that are.');
    await credentialsIn(store).add(fingerprint, { kind: 'ssh', name: applicant.name, claims, ttl: Infinity });
    audit.add('enrolled', { caller: applicant.name, fingerprint, scope: scopeOf(claims) });
    if (options.json) printJson({ name: applicant.name });
    else print(`It may now call, as ${applicant.name}.`);
  });
}

export async function list({ config, json }: CommonOptions): Promise<void> {
  const keys = await withState(config, listKeys);
  if (json) return printJson({ keys });
  if (keys.length === 0) return print('There are no keys. To make one: trunkline key create NAME');
  printTable(
    ['NAME', 'KIND', 'EXPIRES', 'MAY USE'],
    keys.map(({ name, kind, expires, expired, scope }) => [
      name,
      kind,
      expired ? 'expired' : (expires ?? 'never'),
      scope,
    ]),
  );
}

export async function revoke({ config, json }: CommonOptions, name: string): Promise<void> {
  await withState(config, async (store, audit) => {
    if (!(await credentialsIn(store).revoke(name))) throw new Error(`There is no key named "${name}".`);
    audit.add('revoked', { caller: name });
  });
  await sleep(TRUSTED_FOR + 10);
  if (json) printJson({ revoked: name });
  else print(`"${name}" is revoked.`);
}

export async function code({ config, json }: CommonOptions): Promise<void> {
  const made = await withState(config, (store, audit) =>
    newConsentCode(store).finally(() => audit.add('consent code created')),
  );
  if (json) printJson({ code: made });
  else print(made);
}

async function claimsFrom({ config, admin, group: groups = [], tool: tools, models }: Scope): Promise<Claims> {
  const claims = claimsOf({ admin, groups, tools, models });
  for (const name of groups) checkGroupName(name, await loadConfig(findLocations(config, process.env), process.env));
  return claims;
}
