import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { findLocations } from '../../config/locations.js';
import { UsageError } from '../../config/problems.js';
import { decodeText } from '../../config/read-text.js';
import { storeUrlOf } from '../../config/store-url.js';
import { AuditLog } from '../../store/audit-log.js';
import { otherMasterKey } from '../../store/key-check.js';
import { loadMasterKey } from '../../store/master-key.js';
import { openStore } from '../../store/open-store.js';
import { isWrongKey } from '../../store/sealed-items.js';
import { SECRET_NAME, Secrets } from '../../store/secrets.js';
import { shareSecrets, storeSecret } from '../../store/shared-secrets.js';
import { print, printJson, printTable, warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { withState } from '../with-state.js';

/** With a store, `work` sees its secrets, and what it does goes there. The store's own URL may name a secret that is yet to be set. */
async function withSecrets<T>(config: string | undefined, work: (secrets: Secrets, audit: AuditLog) => T): Promise<T> {
  const locations = findLocations(config, process.env);
  const secrets = new Secrets(locations.stateFolder, process.env);
  if (!(await storeUrlOf(locations, process.env).catch(() => undefined)))
    return work(secrets, new AuditLog(locations.stateFolder, warn));
  return withState(config, async ({ db }, audit) => {
    await shareSecrets(db, secrets);
    const before = secrets.sealed();
    const outcome = work(secrets, audit);
    const after = secrets.sealed();
    for (const { name } of before)
      if (!after.some((each) => each.name === name))
        await storeSecret(db, { name, sealed: '', updated_at: Date.now() });
    for (const secret of after)
      if (!before.some(({ sealed }) => sealed === secret.sealed)) await storeSecret(db, secret);
    return outcome;
  });
}

export async function set({ config, json }: CommonOptions, name: string): Promise<void> {
  if (!SECRET_NAME.test(name)) throw new UsageError("A secret's name has up to 100 letters, digits and _ . -");
  const piped = process.stdin.isTTY ? undefined : decodeText('stdin', await buffer(process.stdin));
  // `echo` ends a token with a line break. A key of several lines keeps its last.
  const value =
    piped === undefined ? await askUnseen(`The value of ${name}: `) : (/^([^\r\n]*)\r?\n$/.exec(piped)?.[1] ?? piped);
  if (value.trim() === '') throw new UsageError('The value is empty. Give it on stdin.');
  await requireRightKey(config);
  await withSecrets(config, (secrets, audit) => {
    secrets.set(name, value);
    audit.add('secret set', { name });
  });
  if (json) printJson({ name });
  else print(`Stored. In the configuration, write "\${secret:${name}}".`);
}

export async function list({ config, json }: CommonOptions): Promise<void> {
  const secrets = await withSecrets(config, (all) => all.list());
  if (json) printJson({ secrets });
  else if (secrets.length === 0) print('There are no secrets. To store one: trunkline secret set NAME');
  else
    printTable(
      ['NAME', 'SET AT'],
      secrets.map(({ name, updated }) => [name, updated]),
    );
}

export async function remove({ config, json }: CommonOptions, name: string): Promise<void> {
  await withSecrets(config, (secrets, audit) => {
    if (!secrets.remove(name)) throw new Error(`There is no secret named "${name}".`);
    audit.add('secret removed', { name });
  });
  if (json) printJson({ removed: name });
  else print(`"${name}" is removed.`);
}

/** A secret under a second key would leave a state that no one key opens. A PostgreSQL checks the key itself. */
async function requireRightKey(config: string | undefined): Promise<void> {
  const locations = findLocations(config, process.env);
  if (await storeUrlOf(locations, process.env).catch(() => undefined)) return;
  const { stateFolder } = locations;
  const { key } = loadMasterKey(stateFolder, process.env);
  const { db } = await openStore(stateFolder);
  if (await isWrongKey(db, stateFolder, key).finally(() => db.destroy())) throw otherMasterKey('The stored state');
}

async function askUnseen(question: string): Promise<string> {
  const lines = createInterface({
    input: process.stdin,
    output: new Writable({ write: (_chunk, _encoding, done) => done() }),
    terminal: true,
  });
  process.stderr.write(question);
  try {
    return await new Promise((resolve) => lines.once('line', resolve).once('close', () => resolve('')));
  } finally {
    lines.close();
    process.stderr.write('\n');
  }
}
