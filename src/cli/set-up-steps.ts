import { accessSync, constants, existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { GatewayReport } from '../app.js';
import { ConfigDraft } from '../config/edit/config-draft.js';
import type { FileEdit } from '../config/edit/file-edit.js';
import { hasPlainSecrets, moveSecrets } from '../config/edit/move-secrets.js';
import { findLocations } from '../config/locations.js';
import { fileError, UsageError } from '../config/problems.js';
import { realPath } from '../config/real-path.js';
import { importServers, keepHidden, type Import, type ImportSource } from '../hosts/import-servers.js';
import { hostNamed, type KnownHost } from '../hosts/known-hosts.js';
import type { LastingCommand } from '../hosts/lasting-command.js';
import { doubledServers, linkEdits } from '../hosts/links.js';
import { ourNameFor } from '../hosts/same-server.js';
import { runningGateways } from '../store/running-gateways.js';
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
  return {
    name: word,
    file: resolve(word),
    expands: !/claude_desktop_config\.json$|\.toml$|zed[/\\]settings\.json$/.test(word),
  };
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

export async function linkStep(
  host: KnownHost,
  command: LastingCommand,
  draft: ConfigDraft,
  dialogue: Dialogue,
  keep = false,
): Promise<{ edits: FileEdit[]; taken: string[] }> {
  if (realPath(host.file) === realPath(draft.locations.configFile))
    throw new UsageError(
      `That is ${host.title}'s own file. Import its servers into one of ours first: trunkline import ${host.name}`,
    );
  const doubled = keep ? [] : doubledServers(host, draft, await draft.check());
  const names = doubled.map(({ name }) => name);
  const takes =
    doubled.length > 0 &&
    (await dialogue.offer(`Take ${names.join(', ')} out of ${host.title}, so that no tool shows twice?`));
  const taken = takes ? doubled : [];
  const edits = linkEdits(host, command.entry, taken, draft.locations);
  if (edits.some(({ isEmpty }) => !isEmpty) && !isWritable(host.file))
    throw fileError(host.file, `This file is read-only. Make it writable, then: trunkline link ${host.name}`);
  for (const { entry = {} } of taken) {
    const twin = String(ourNameFor(entry, draft));
    keepHidden(entry, twin, draft);
    if (entry.url && !entry.headers)
      dialogue.say(`A sign-in stays with ${host.title}. If "${twin}" needs one, use trunkline login.`);
  }
  return { edits, taken: takes ? names : [] };
}

/** For a host whose entry needed no change, though the copy that it names may have been deleted. */
export function restoreStep({ script, restore }: LastingCommand, dialogue: Dialogue): void {
  if (restore()) dialogue.say(`Restored ${script}`);
}

function isWritable(file: string): boolean {
  try {
    accessSync(file, constants.W_OK);
    return true;
  } catch {
    return !existsSync(file);
  }
}
