import { setTimeout as sleep } from 'node:timers/promises';
import { credentialsIn, KEY_NAME, newConsentCode, newSecret, TRUSTED_FOR, type Terms } from '../../auth/identity.js';
import { loadConfig } from '../../config/load-config.js';
import { findLocations } from '../../config/locations.js';
import { UsageError } from '../../config/problems.js';
import { parseDuration } from '../../config/units.js';
import { NEVER } from '../../store/credentials.js';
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

const KINDS = { key: 'key', refresh: 'OAuth', ssh: 'SSH', invitation: 'invitation', applicant: 'waiting' } as const;

export const create = (options: Scope, name: string): Promise<void> => issue('key', name, options, Infinity);

export const invite = (options: Scope, name: string): Promise<void> => issue('invitation', name, options, 86_400_000);

async function issue(kind: 'key' | 'invitation', name: string, options: Scope, usualTtl: number): Promise<void> {
  if (!KEY_NAME.test(name))
    throw new UsageError('A name has up to 64 letters, digits and _ . @ -, and is not "owner" or "local".');
  const ttl = options.expires === undefined ? usualTtl : parseDuration(options.expires);
  if (!ttl) throw new UsageError('--expires takes a duration, such as 12h or 30d.');
  const [secret, terms] = [newSecret(), await termsOf(options)];
  await withState(options.config, async (store, audit) => {
    if (!(await credentialsIn(store).add(secret, { kind, name, terms, ttl }, true)))
      throw new UsageError(`The name "${name}" is taken. To free it: trunkline key revoke ${name}`);
    audit.add(`${kind} created`, { caller: name, scope: scopeOf(terms) });
  });
  if (options.json) return printJson({ [kind]: secret });
  print(secret);
  warn(`This ${kind} is shown only now. It may use ${scopeOf(terms)}.`);
}

export async function approve(options: Scope, fingerprint: string): Promise<void> {
  const terms = await termsOf(options);
  await withState(options.config, async (store, audit) => {
    const applicant = await credentialsIn(store).find(fingerprint, 'applicant');
    if (!applicant || applicant.expires <= Date.now())
      throw new Error('No key with that fingerprint is waiting. `trunkline key list` shows those that are.');
    await credentialsIn(store).add(fingerprint, { kind: 'ssh', name: applicant.name, terms, ttl: Infinity });
    audit.add('enrolled', { caller: applicant.name, fingerprint, scope: scopeOf(terms) });
    if (options.json) printJson({ name: applicant.name });
    else print(`It may now call, as ${applicant.name}.`);
  });
}

export async function list({ config, json }: CommonOptions): Promise<void> {
  const all = await withState(config, (store) =>
    credentialsIn(store).list(...(Object.keys(KINDS) as (keyof typeof KINDS)[])),
  );
  const keys = all.map(({ kind, name, terms, created, expires }) => ({
    ...{ name, kind: KINDS[kind as keyof typeof KINDS], admin: terms.admin ?? false, ...terms.grant },
    scope: kind === 'applicant' ? `nothing until: trunkline key approve ${String(terms.client)}` : scopeOf(terms),
    created: new Date(created).toISOString(),
    expires: expires === NEVER ? null : new Date(expires).toISOString(),
    expired: expires <= Date.now(),
  }));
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

async function termsOf({ config, admin, group: groups = [], tool: tools = [], models = false }: Scope): Promise<Terms> {
  const isNarrow = groups.length + tools.length > 0 || models;
  if (admin && isNarrow)
    throw new UsageError('An admin key may use everything, so it takes no --group, --tool or --models.');
  for (const name of groups) checkGroupName(name, await loadConfig(findLocations(config, process.env), process.env));
  return { admin, grant: isNarrow ? { groups, tools, models } : undefined };
}

function scopeOf({ admin, grant }: Terms): string {
  if (!grant) return admin ? 'everything, as an admin' : 'every tool and model';
  return [...grant.groups.map((name) => `the group ${name}`), ...grant.tools, ...(grant.models ? ['models'] : [])].join(
    ', ',
  );
}
