import { existsSync } from 'node:fs';
import { valueAt } from '../../config/edit/edit-text.js';
import type { ConfigDraft } from '../../config/edit/config-draft.js';
import type { FileEdit } from '../../config/edit/file-edit.js';
import { realPath } from '../../config/self-entry.js';
import { findModels } from '../../hosts/find-models.js';
import { isInstalled, knownHosts } from '../../hosts/known-hosts.js';
import { lastingCommand } from '../../hosts/lasting-command.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { ExitCode } from '../exit-code.js';
import { importStep, linkStep, openDraft } from '../set-up-steps.js';

export default async function init(options: DialogueOptions & { link: boolean; models: boolean }): Promise<void> {
  const [draft, dialogue] = [openDraft(options.config), new Dialogue(options)];
  const { configFile: file } = draft.locations;
  if (!existsSync(file)) draft.set(['mcpServers'], {});
  const hosts = knownHosts(process.env).filter((host) => isInstalled(host) && realPath(host.file) !== realPath(file));
  dialogue.say(
    hosts.length > 0
      ? `Hosts on this machine: ${hosts.map(({ title }) => title).join(', ')}.`
      : 'No MCP host was found on this machine.',
  );

  const outcome = await importStep(hosts, draft, dialogue);
  const backends = options.models ? await modelsStep(draft, dialogue) : [];
  const command = lastingCommand(draft.locations, process.env);
  const edits: FileEdit[] = [];
  const linked: string[] = [];
  for (const host of options.link ? hosts : []) {
    if (
      outcome.unreadable.some(({ from }) => from === host.name) ||
      !(await dialogue.offer(`Have ${host.title} use Trunkline?`))
    )
      continue;
    edits.push(...(await linkStep(host, command, draft, dialogue)).edits);
    linked.push(host.name);
  }

  const written = await dialogue.commit('init', draft, edits, linked.length > 0 ? command.prepare : undefined);
  if (outcome.unreadable.length > 0) process.exitCode = ExitCode.failed;
  const next = [
    `${written || options.dryRun ? 'The' : 'Nothing needed changing. The'} configuration is ${file}`,
    ...(written && linked.length > 0 ? [`Restart ${linked.join(', ')} to use it.`] : []),
    '',
    '  trunkline search WORDS   find a server',
    '  trunkline add NAME       add it',
    linked.length > 0
      ? '  trunkline doctor         check everything'
      : '  trunkline link CLIENT    have a host use Trunkline',
  ];
  dialogue.finish({ file, ...outcome, backends, linked }, next.join('\n'));
}

async function modelsStep(draft: ConfigDraft, dialogue: Dialogue): Promise<string[]> {
  const present = Object.entries(valueAt(draft.values, ['llm', 'backends']) ?? {});
  const added: string[] = [];
  for (const { name, news, entry, key } of await findModels(process.env)) {
    if (present.some(([own, backend]) => own === name || valueAt(backend, ['provider']) === entry.provider)) continue;
    dialogue.say(news);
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
