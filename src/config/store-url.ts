import { existsSync } from 'node:fs';
import { isRecord } from '../protocol/raw-object.js';
import { Secrets } from '../store/secrets.js';
import { parseDocument } from './document.js';
import type { Environment, Locations } from './locations.js';
import { fileError } from './problems.js';
import { readText } from './read-text.js';
import { References } from './references.js';

/** The key `store` alone, for commands that need the state and must work while the rest of the file is at fault. */
export async function storeUrlOf(
  { configFile: file, stateFolder }: Locations,
  env: Environment,
): Promise<string | undefined> {
  let text: string;
  try {
    text = existsSync(file) ? readText(file, Infinity) : '';
  } catch {
    return undefined;
  }
  if (!/\bstore["']?\s*:/.test(text)) return undefined;
  const { value } = await parseDocument(file, text);
  if (!isRecord(value) || typeof value.store !== 'string') return undefined;
  const secrets = new Secrets(stateFolder, env);
  const references = new References({
    env,
    secret: (name) => secrets.get(name),
    workspaceFolder: process.cwd(),
    bareVariables: false,
  });
  const fail = (message: string) => {
    throw fileError(file, `store: ${message}.`);
  };
  return references.expand(value.store, ['store'], fail) || undefined;
}
