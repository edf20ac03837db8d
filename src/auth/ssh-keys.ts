import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import ssh2, { type ParsedKey } from 'ssh2';
import { decodeText } from '../config/read-text.js';
import type { Caller } from '../gateway/call.js';
import { fingerprintOf } from '../ssh/known-hosts.js';
import type { Store } from '../store/open-store.js';
import { credentialsIn, identityOf } from './identity.js';

const LINE = /^\s*(?:((?:[^\s"#]|"[^"]*")+)\s+)??(?:ssh-|ecdsa-)\S+\s+(\S+)/;
/** Options that forbid what we never offer. A key with any other would be let in on wider terms than its line says. */
const HARMLESS = /^(?:restrict|no-(?:pty|port-forwarding|agent-forwarding|x11-forwarding|user-rc))$/i;

export const sshCallerOf = (key: Buffer): string => `ssh:${fingerprintOf(key).slice('SHA256:'.length, 23)}`;

/** The caller that a public key stands for, by its line in the file or by its enrolment. */
export async function callerOfKey(key: Buffer, authorizedKeys: string, store: Store): Promise<Caller | undefined> {
  for (const line of linesOf(authorizedKeys)) {
    const [, given = '', blob] = LINE.exec(line) ?? [];
    if (blob !== key.toString('base64')) continue;
    const options = given.match(/(?:[^,"]|"[^"]*")+/g) ?? [];
    const groups = options.flatMap((option) => /^group="([^"]+)"$/.exec(option)?.[1] ?? []);
    if (groups.length + options.filter((option) => HARMLESS.test(option)).length < options.length)
      throw new Error('its line in authorized_keys has an option that Trunkline cannot enforce');
    return {
      id: sshCallerOf(key),
      admin: false,
      grant: groups.length > 0 ? { groups, tools: [], models: false } : undefined,
    };
  }
  const enrolled = await credentialsIn(store).find(fingerprintOf(key), 'ssh');
  return enrolled && enrolled.expires > Date.now() ? identityOf(enrolled).caller : undefined;
}

function linesOf(file: string): string[] {
  if (!existsSync(file)) return [];
  const bytes = readFileSync(file);
  try {
    return decodeText(file, bytes).split('\n');
  } catch {
    // Keys are ASCII, so a comment in a legacy code page does no harm.
    return bytes.toString().split(/[\r\n]/);
  }
}

/** An Ed25519 key that is made at its first use. Processes that start together all get the same one. */
export function ownKey(file: string): { text: string; key: ParsedKey; publicLine: string } {
  while (!existsSync(file)) {
    const { private: text } = ssh2.utils.generateKeyPairSync('ed25519');
    // ssh2 writes a key that begins with a zero byte wrongly.
    if (ssh2.utils.parseKey(text) instanceof Error) continue;
    const draft = `${file}.${randomUUID()}`;
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(draft, text, { mode: 0o600, flush: true });
    try {
      linkSync(draft, file);
    } catch (error) {
      if (!existsSync(file)) throw error;
    } finally {
      rmSync(draft);
    }
  }
  const text = readFileSync(file, 'utf8');
  const key = ssh2.utils.parseKey(text);
  if (key instanceof Error) throw new Error(`The key in ${file} cannot be read: ${key.message}`);
  return { text, key, publicLine: `${key.type} ${key.getPublicSSH().toString('base64')}` };
}
