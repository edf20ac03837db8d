import { existsSync, mkdirSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, resolve } from 'node:path';
import { createApp } from '../../app.js';
import type { ConfigDraft } from '../../config/edit/config-draft.js';
import { moveSecrets } from '../../config/edit/move-secrets.js';
import { UsageError } from '../../config/problems.js';
import { withStderr, type ServerStatus } from '../../downstream/server-status.js';
import { counted } from '../../log/counted.js';
import { printable } from '../../log/printable.js';
import { addEntry, missingParameters, usualName } from '../../registry/add-entry.js';
import { commandOf } from '../../registry/describe-entry.js';
import type { RegistryEntry } from '../../registry/registry-entry.js';
import { Registry } from '../../registry/registry.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { leaveOutStep } from '../link-step.js';
import { warn } from '../output.js';
import { openDraft } from '../set-up-steps.js';

interface Options extends DialogueOptions {
  as?: string;
  param?: string[];
  env?: string[];
  header?: string[];
  check: boolean;
  offline?: boolean;
}

/** A first start may download much more than a later one. */
const FIRST_START = 300_000;

export default async function add(options: Options, wanted: string, own: string[]): Promise<void> {
  const draft = openDraft(options.config);
  const dialogue = new Dialogue(options);
  const name =
    own.length > 0
      ? addOwn(draft, options.as ?? wanted, own, options)
      : await addFromRegistry(draft, dialogue, wanted, options);
  for (const [key, pairs] of Object.entries({ env: pairsOf(options.env, '='), headers: pairsOf(options.header, ':') }))
    if (Object.keys(pairs).length > 0) draft.set([...draft.pathOf(name), key], pairs);
  moveSecrets(draft, name);

  let status: ServerStatus | undefined;
  const check = async () => {
    status = await dialogue.progress(`Starting ${name}`, (update) => tryOut(draft, name, update));
    if (!status.usable && !status.needsLogin)
      throw new Error(
        `"${name}" was not added, since it does not start. ${status.error ?? ''}\nTo add it all the same, use --no-check.`,
      );
  };
  const hostEdits = await leaveOutStep([name], draft, dialogue);
  const added = await dialogue.commit(`add ${name}`, draft, hostEdits, options.check ? check : undefined);
  const outcome = status?.needsLogin
    ? `. Now sign in: trunkline login ${name}`
    : status
      ? `, with ${counted(status.tools, 'tool')}. To list them: trunkline tools`
      : '.';
  dialogue.finish(
    { name, added, tools: status?.tools, needsLogin: status?.needsLogin },
    added ? `Added "${name}"${outcome}` : `Would add "${name}".`,
  );
}

function addOwn(draft: ConfigDraft, name: string, words: string[], { param, env, header }: Options): string {
  const [command = '', ...args] = words.map(absolute);
  const isUrl = /^https?:\/\//.test(command) && args.length === 0;
  if (param) throw new UsageError('--param is for an entry of the registry.');
  if (isUrl && env) throw new UsageError('--env is for a command. For a URL, use --header.');
  if (!isUrl && header) throw new UsageError('--header is for a URL. For a command, use --env.');
  // As in `node server.js`. Any such word may as well be a package or a subcommand, so it is not rewritten.
  const cwd = [command, ...args].some((word) => !isAbsolute(word) && existsSync(word)) ? process.cwd() : undefined;
  draft.addServer(name, isUrl ? { url: command } : { command, args: args.length > 0 ? args : undefined, cwd });
  return name;
}

async function addFromRegistry(
  draft: ConfigDraft,
  dialogue: Dialogue,
  wanted: string,
  { as, param, offline }: Options,
): Promise<string> {
  if (/^https?:\/\//.test(wanted)) throw new UsageError('Give the server a name too: trunkline add NAME URL');
  const registry = new Registry((await draft.check()).registry, draft.locations, process.env);
  const entry = await dialogue.progress(`Looking for ${wanted}`, (onProgress) =>
    registry.find(wanted, { offline, onProgress, onFault: warn }),
  );
  const name = as ?? usualName(entry);
  if (draft.servers.some((server) => server.name === name))
    throw new UsageError(`There is a server named "${name}" already. Choose another name with --as.`);
  dialogue.say(printable(`${entry.title}: ${entry.description}`.replace(/\s+/g, ' ')));

  const values = pairsOf(param, '=');
  const missing = missingParameters(entry, values);
  const described = (key: string) => `${key}: ${String(entry.parameters[key]?.description)}`;
  if (missing.length > 0 && !dialogue.canAsk)
    throw new UsageError(['Give each of these with --param NAME=VALUE:', ...missing.map(described)].join('\n  '));
  for (const key of missing) values[key] = await dialogue.ask(described(key), entry.parameters[key] ?? {});
  if (entry.source !== 'bundled') await offerOptional(dialogue, entry, values);
  for (const caveat of entry.caveats ?? []) warn(printable(caveat));
  for (const [key, value] of Object.entries(values).filter(([each]) => !entry.parameters[each]?.secret)) {
    const isList = entry.run?.pathLists?.includes(key) ?? false;
    const isPath = isList || /folder|dir|path|file|repo/i.test(key);
    values[key] = (isList ? value.split(delimiter) : [value])
      .map((each) => (isPath && existsSync(each) ? resolve(each) : absolute(each)))
      .join(delimiter);
  }

  addEntry(draft, entry, name, values, true);
  const trust =
    entry.source === 'bundled'
      ? ''
      : `It comes from ${entry.source === 'official' ? 'the official registry, where anyone may publish' : entry.source}. `;
  dialogue.say(
    `${trust}It will ${entry.run?.url ? 'connect to' : 'run'}:\n\n${commandOf(entry, values, draft.locations.stateFolder).replace(/^/gm, '  ')}\n`,
  );
  return name;
}

/** A catalog marks few secrets as required, though most servers need one of theirs. */
async function offerOptional(
  dialogue: Dialogue,
  { parameters }: RegistryEntry,
  values: Record<string, string>,
): Promise<void> {
  const unset = () =>
    Object.entries(parameters).filter(([key, each]) => !(key in values) && each.default === undefined);
  for (const [key, { secret, description }] of dialogue.canAsk ? unset() : []) {
    if (secret) values[key] = await dialogue.ask(`${key}: ${description} (Enter to skip)`, { secret, optional: true });
  }
  const names = unset().map(([key]) => key);
  if (names.length > 0) warn(printable(`It also takes these, with --param NAME=VALUE: ${names.join(', ')}`));
}

/** Starts the one server as it would be configured, before anything is written. */
async function tryOut(draft: ConfigDraft, name: string, update: (news: string) => void): Promise<ServerStatus> {
  const config = await draft.check();
  const servers = config.servers
    .filter((each) => each.name === name)
    .map((each) => ('launch' in each ? { ...each, startupTimeout: Math.max(each.startupTimeout, FIRST_START) } : each));
  if (servers.length === 0) throw new UsageError(`"${name}" was not added, since it would start Trunkline itself.`);
  // A server starts in the configuration's folder, which a new user does not have yet.
  mkdirSync(dirname(draft.locations.configFile), { recursive: true, mode: 0o700 });
  const app = await createApp({
    config: draft.locations.configFile,
    given: { ...config, servers, log: { ...config.log, level: 'silent' } },
  });
  const statusNow = () => app.parts.servers.status()[0] as ServerStatus;
  const timer = setInterval(() => update(`Starting ${name} ${statusNow().stderr?.at(-1) ?? ''}`), 250);
  try {
    await app.parts.servers.servers[0]?.sync('call')?.catch(() => undefined);
    return withStderr(statusNow(), statusNow().stderr ?? []);
  } finally {
    clearInterval(timer);
    await app.close(0);
  }
}

/** The configuration is in another folder than this shell. */
function absolute(word: string): string {
  return /^\.\.?(?:$|[/\\])/.test(word) ? resolve(word) : word;
}

function pairsOf(lines: string[] = [], mark: '=' | ':'): Record<string, string> {
  return Object.fromEntries(
    lines.map((line) => {
      const at = line.indexOf(mark);
      if (at < 1) throw new UsageError(`Expected NAME${mark}VALUE.`);
      return [line.slice(0, at).trim(), mark === ':' ? line.slice(at + 1).trim() : line.slice(at + 1)];
    }),
  );
}
