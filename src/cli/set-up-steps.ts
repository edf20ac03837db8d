import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ConfigDraft } from '../config/edit/config-draft.js';
import { hasPlainSecrets, moveSecrets } from '../config/edit/move-secrets.js';
import { findLocations } from '../config/locations.js';
import { UsageError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { importServers, type Import, type ImportSource } from '../hosts/import-servers.js';
import { hostNamed, hostOfFile } from '../hosts/known-hosts.js';
import { runningGateways } from '../store/running-gateways.js';
import type { GatewayReport } from '../wiring/gateway-report.js';
import type { Dialogue } from './dialogue.js';
import { warn } from './output.js';
import { withState } from './with-state.js';

export function openDraft(config: string | undefined): ConfigDraft {
  return new ConfigDraft(findLocations(config, process.env), process.env);
}

/** A client's name, or a file. */
export function sourceNamed(word: string): ImportSource {
  if (!/[./\\]/.test(word)) return hostNamed(word, process.env);
  if (!existsSync(word)) throw new UsageError(`There is no file ${word}.`);
  const file = resolve(word);
  // Whatever its host, it is no user-wide file that we know.
  return { ...(hostOfFile(file, process.env) ?? { file, userFile: '', references: 'braces' }), name: word };
}

export async function importStep(
  sources: ImportSource[],
  draft: ConfigDraft,
  dialogue: Dialogue,
  keepSecrets = false,
): Promise<Import> {
  const { configFile } = draft.locations;
  const running = existsSync(configFile)
    ? await withState(configFile, ({ db }) => runningGateways<GatewayReport>(db, realPath(configFile)))
    : [];
  const ownUrls = [
    String(draft.values.publicUrl),
    ...running.flatMap(({ url = '', tunnels = [] }) => [url, ...tunnels]),
  ];
  const outcome = importServers(sources, draft, ownUrls);
  for (const { message } of outcome.unreadable) warn(`${message}\nThat file is left as it is.`);
  for (const { name, from, was } of outcome.imported)
    dialogue.say(`Found "${was ?? name}" in ${from}.${was ? ` That name is taken, so it becomes "${name}".` : ''}`);
  for (const { name, from, reason } of outcome.skipped) dialogue.say(`Skipped "${name}" of ${from}: ${reason}.`);

  const holders = outcome.imported
    .map(({ name }) => name)
    .filter((name) => !keepSecrets && hasPlainSecrets(draft, name));
  if (
    holders.length > 0 &&
    (await dialogue.offer(`Move the secrets of ${holders.join(', ')} into the encrypted store?`))
  )
    for (const name of holders) moveSecrets(draft, name);
  for (const { key = '', message } of outcome.imported.length > 0 ? (await draft.check()).warnings : [])
    warn(`${key}: ${message}`);
  return outcome;
}
