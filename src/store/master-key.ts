import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../config/locations.js';
import { fileError } from '../config/problems.js';

const VARIABLE = 'TRUNKLINE_MASTER_KEY';

/** The key that signs and encrypts. `lasting` is false if it could not be saved, and dies with the process. */
export function loadMasterKey(stateFolder: string, env: Environment): { key: Buffer; lasting: boolean } {
  if (env[VARIABLE]) return { key: parseKey(VARIABLE, env[VARIABLE]), lasting: true };
  const file = join(stateFolder, 'master.key');
  let text: string;
  try {
    if (!existsSync(file)) createKeyFile(stateFolder, file);
    text = readFileSync(file, 'utf8');
  } catch {
    return { key: randomBytes(32), lasting: false };
  }
  return { key: parseKey(file, text), lasting: true };
}

/** A link appears whole or not at all, so processes that start together all read the one winner. */
function createKeyFile(stateFolder: string, file: string): void {
  mkdirSync(stateFolder, { recursive: true, mode: 0o700 });
  const draft = `${file}.${randomBytes(6).toString('hex')}`;
  const text = `${randomBytes(32).toString('hex')}\n`;
  try {
    writeFileSync(draft, text, { mode: 0o600, flush: true });
    linkSync(draft, file);
  } catch (error) {
    // Some file systems have no links.
    if (!existsSync(file) && (error as NodeJS.ErrnoException).syscall === 'link')
      writeFileSync(file, text, { mode: 0o600, flag: 'wx' });
  } finally {
    rmSync(draft, { force: true });
  }
}

function parseKey(origin: string, text: string): Buffer {
  if (/^[0-9a-f]{64}$/i.test(text.trim())) return Buffer.from(text.trim(), 'hex');
  throw fileError(origin, 'The master key must be 64 hex digits.');
}
