import { existsSync } from 'node:fs';
import { loadConfig } from '../../config/load-config.js';
import { hostNamed, withFile } from '../../hosts/known-hosts.js';
import { lastingCommand } from '../../hosts/lasting-command.js';
import { unlinkEdits } from '../../hosts/links.js';
import { OUR_ENTRY } from '../../hosts/our-entries.js';
import { describeRule, HostRules } from '../../hosts/rules/host-rules.js';
import { checkGroupName } from '../check-names.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { fillCatalogs } from '../fill-catalogs.js';
import { linkStep, restoreStep } from '../link-step.js';
import { warn } from '../output.js';
import { openDraft } from '../set-up-steps.js';

interface Options extends DialogueOptions {
  file?: string;
  keep?: boolean;
  ownNames?: boolean;
  group?: string;
}

export async function link(options: Options, name: string): Promise<void> {
  const host = withFile(hostNamed(name, process.env), options.file);
  const draft = openDraft(options.config);
  const dialogue = new Dialogue(options);
  checkGroupName(options.group, await loadConfig(draft.locations, process.env));
  if (process.env.TRUNKLINE_MASTER_KEY)
    warn(`TRUNKLINE_MASTER_KEY is not written to the file. ${host.title} must have it in its environment.`);

  const command = lastingCommand(draft.locations, process.env, options.group);
  // A group may lack servers that the host has.
  const keep = options.keep ?? options.group !== undefined;
  const { edits, ...servers } = await linkStep(host, command, draft, dialogue, { keep, ownNames: options.ownNames });
  const written = await dialogue.commit(`link ${name}`, draft, edits, command.prepare);
  const isLinked = written || (existsSync(host.file) && edits.length > 0 && edits.every(({ isEmpty }) => isEmpty));
  if (isLinked && !options.dryRun) {
    restoreStep(command, dialogue);
    await fillCatalogs(draft.locations.configFile, dialogue);
  }
  dialogue.finish(
    { client: name, file: host.file, linked: isLinked, ...servers },
    written
      ? `Linked. Restart ${host.title} to use Trunkline.`
      : `${host.title} is ${isLinked ? 'linked already' : 'not linked'}.`,
  );
}

export async function unlink(options: Options, name: string): Promise<void> {
  const host = withFile(hostNamed(name, process.env), options.file);
  const draft = openDraft(options.config);
  const dialogue = new Dialogue(options);
  const { edits, restored } = unlinkEdits(host, draft.locations);
  const rules = restored.length > 0 ? new HostRules(host, process.env).about({ name: OUR_ENTRY }, 'restricts') : [];
  for (const rule of rules.filter(({ text }) => text.includes(OUR_ENTRY)))
    warn(`${describeRule(rule)} names "${OUR_ENTRY}", so it will not apply to the servers that are put back.`);

  const written = await dialogue.commit(`unlink ${name}`, draft, edits);
  const news = `Unlinked${restored.length > 0 ? `, and put back ${restored.join(', ')}` : ''}. Restart ${host.title}.`;
  dialogue.finish(
    { client: name, file: host.file, unlinked: written, restored },
    written ? news : `${host.title} is ${edits.length > 0 ? 'still' : 'not'} linked.`,
  );
}
