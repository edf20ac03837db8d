import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { findLocations } from '../../config/locations.js';
import { UsageError } from '../../config/problems.js';
import { decodeText } from '../../config/read-text.js';
import { AuditLog } from '../../store/audit-log.js';
import { SECRET_NAME, Secrets } from '../../store/secrets.js';
import { print, printJson, printTable, warn } from '../output.js';
import type { CommonOptions } from '../program.js';

function open(config: string | undefined): { secrets: Secrets; audit: AuditLog } {
  const { stateFolder } = findLocations(config, process.env);
  return { secrets: new Secrets(stateFolder, process.env), audit: new AuditLog(stateFolder, warn) };
}

export async function set({ config, json }: CommonOptions, name: string): Promise<void> {
  if (!SECRET_NAME.test(name)) throw new UsageError("A secret's name has up to 100 letters, digits and _ . -");
  const piped = process.stdin.isTTY ? undefined : decodeText('stdin', await buffer(process.stdin));
  // `echo` ends a token with a line break. A key of several lines keeps its last.
  const value =
    piped === undefined ? await askUnseen(`The value of ${name}: `) : (/^([^\r\n]*)\r?\n$/.exec(piped)?.[1] ?? piped);
  if (value.trim() === '') throw new UsageError('The value is empty. Give it on stdin.');
  const { secrets, audit } = open(config);
  secrets.set(name, value);
  audit.add('secret set', { name });
  if (json) printJson({ name });
  else print(`Stored. In the configuration, write "\${secret:${name}}".`);
}

export function list({ config, json }: CommonOptions): void {
  const secrets = open(config).secrets.list();
  if (json) printJson({ secrets });
  else if (secrets.length === 0) print('There are no secrets. To store one: trunkline secret set NAME');
  else
    printTable(
      ['NAME', 'SET AT'],
      secrets.map(({ name, updated }) => [name, updated]),
    );
}

export function remove({ config, json }: CommonOptions, name: string): void {
  const { secrets, audit } = open(config);
  if (!secrets.remove(name)) throw new Error(`There is no secret named "${name}".`);
  audit.add('secret removed', { name });
  if (json) printJson({ removed: name });
  else print(`"${name}" is removed.`);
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
