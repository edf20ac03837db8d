import { existsSync } from 'node:fs';
import type { ConfigDraft } from '../../config/edit/config-draft.js';
import type { FileEdit } from '../../config/edit/file-edit.js';
import { ConfigError } from '../../config/problems.js';
import { realPath } from '../../config/real-path.js';
import { fileRedirecting, findModels } from '../../hosts/find-models.js';
import { readHostState } from '../../hosts/host-state.js';
import type { KnownHost } from '../../hosts/host.js';
import { isInstalled, knownHosts } from '../../hosts/known-hosts.js';
import { lastingCommand, type LastingCommand } from '../../hosts/lasting-command.js';
import { startsOn, valuesOfFlag } from '../../hosts/our-entries.js';
import { valueAt } from '../../protocol/loose-values.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { ExitCode } from '../exit-code.js';
import { fillCatalogs } from '../fill-catalogs.js';
import { leaveOutStep, linkStep, restoreStep } from '../link-step.js';
import { warn } from '../output.js';
import { importStep, openDraft } from '../set-up-steps.js';

interface Options extends DialogueOptions {
  link: boolean;
  models: boolean;
  ownNames?: boolean;
}

export default async function init(options: Options): Promise<void> {
  const draft = openDraft(options.config);
  const dialogue = new Dialogue(options);
  const { configFile: file } = draft.locations;
  if (!existsSync(file)) draft.set(['mcpServers'], {});
  const hosts = knownHosts(process.env).filter((host) => isInstalled(host) && realPath(host.file) !== realPath(file));
  dialogue.say(
    hosts.length > 0
      ? `Hosts on this machine: ${hosts.map(({ title }) => title).join(', ')}.`
      : 'No MCP host was found on this machine.',
  );

  const outcome = await importStep(hosts, draft, dialogue);
  const backends = options.models ? await modelsStep(hosts, draft, dialogue) : [];
  const command = lastingCommand(draft.locations, process.env);
  const readable = hosts.filter(({ name }) => !outcome.unreadable.some(({ from }) => from === name));
  const { edits, linked } = await linksStep(options.link ? readable : [], command, draft, dialogue, options);
  const newServers = outcome.imported.map(({ name }) => name);
  const passedOver = readable.filter((host) => !linked.includes(host));
  edits.push(...(await leaveOutStep(newServers, draft, dialogue, passedOver)));

  const written = await dialogue.commit('init', draft, edits, linked.length > 0 ? command.prepare : undefined);
  if (linked.length > 0 && !options.dryRun) restoreStep(command, dialogue);
  if (written) await fillCatalogs(file, dialogue);
  if (outcome.unreadable.length > 0) process.exitCode = ExitCode.failed;
  const next = [
    `${written || options.dryRun ? 'The' : 'Nothing needed changing. The'} configuration is ${file}`,
    ...(written && linked.length > 0 ? [`Restart ${linked.map(({ title }) => title).join(', ')} to use it.`] : []),
    '',
    '  trunkline search WORDS   find a server',
    '  trunkline add NAME       add it',
    linked.length > 0
      ? '  trunkline doctor         check everything'
      : '  trunkline link HOST      have a host use Trunkline',
  ];
  dialogue.finish({ file, ...outcome, backends, linked: linked.map(({ name }) => name) }, next.join('\n'));
}

/** A host whose file cannot be changed holds up no other. */
async function linksStep(
  hosts: KnownHost[],
  command: LastingCommand,
  draft: ConfigDraft,
  dialogue: Dialogue,
  { ownNames }: Options,
) {
  const edits: FileEdit[] = [];
  const linked: KnownHost[] = [];
  for (const host of hosts) {
    const { link } = readHostState(host, draft.locations);
    // One that was given a group must not be given everything.
    if (valuesOfFlag(link, '--group').length > 0) continue;
    if (link !== undefined && !startsOn(link, draft.locations.configFile)) {
      dialogue.say(
        `${host.title} has a "trunkline" entry that leads elsewhere. To replace it: trunkline link ${host.name}`,
      );
      continue;
    }
    if (!(await dialogue.offer(`Have ${host.title} use Trunkline?`))) continue;
    try {
      const step = await linkStep(host, command, draft, dialogue, { ownNames });
      edits.push(...step.edits);
      if (step.edits.length > 0) linked.push(host);
    } catch (error) {
      if (!(error instanceof ConfigError) || error.problems[0]?.file !== host.file) throw error;
      warn(`${error.message}\nThat file is left as it is.`);
      process.exitCode = ExitCode.failed;
    }
  }
  return { edits, linked };
}

async function modelsStep(hosts: KnownHost[], draft: ConfigDraft, dialogue: Dialogue): Promise<string[]> {
  const present = Object.entries(valueAt(draft.values, ['llm', 'backends']) ?? {});
  const added: string[] = [];
  for (const { name, news, entry, key } of await findModels(process.env)) {
    if (present.some(([own, backend]) => own === name || valueAt(backend, ['provider']) === entry.provider)) continue;
    dialogue.say(news);
    const redirecting = entry.baseUrl === undefined ? fileRedirecting(entry.provider, hosts) : undefined;
    if (redirecting !== undefined) {
      dialogue.say(`It is not used, because ${redirecting} sends that key to another address than the provider's.`);
      continue;
    }
    if (
      !(await dialogue.offer(
        `Use ${entry.model} for servers that ask for a model?${key ? ' It costs money, and the key is stored encrypted.' : ''}`,
      ))
    )
      continue;
    // A desktop host does not hand on the shell's variables.
    draft.set(['llm', 'backends', name], { ...entry, apiKey: key && draft.keepSecret(name, key) });
    added.push(name);
  }
  return added;
}
