import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadConfig } from '../../config/load-config.js';
import { hostNamed, type KnownHost } from '../../hosts/known-hosts.js';
import { lastingCommand } from '../../hosts/lasting-command.js';
import { unlinkEdits } from '../../hosts/links.js';
import { checkGroupName } from '../check-names.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { warn } from '../output.js';
import { linkStep, openDraft, restoreStep } from '../set-up-steps.js';

interface Options extends DialogueOptions {
  file?: string;
  keep?: boolean;
  group?: string;
}

function hostOf(name: string, { file }: Options): KnownHost {
  return { ...hostNamed(name, process.env), ...(file && { file: resolve(file) }) };
}

export async function link(options: Options, name: string): Promise<void> {
  const [host, draft, dialogue] = [hostOf(name, options), openDraft(options.config), new Dialogue(options)];
  checkGroupName(options.group, await loadConfig(draft.locations, process.env));
  if (process.env.TRUNKLINE_MASTER_KEY)
    warn(`TRUNKLINE_MASTER_KEY is not written to the file. ${host.title} must have it in its environment.`);
  const command = lastingCommand(draft.locations, process.env, options.group);
  // A group may lack servers that the host has.
  const { edits, taken } = await linkStep(host, command, draft, dialogue, options.keep ?? options.group !== undefined);
  const written = await dialogue.commit(`link ${name}`, draft, edits, command.prepare);
  const isLinked = written || (existsSync(host.file) && edits.every(({ isEmpty }) => isEmpty));
  if (isLinked && !options.dryRun) restoreStep(command, dialogue);
  dialogue.finish(
    { client: name, file: host.file, linked: isLinked, taken },
    written
      ? `Linked. Restart ${host.title} to use Trunkline.`
      : `${host.title} is ${isLinked ? 'linked already' : 'not linked'}.`,
  );
}

export async function unlink(options: Options, name: string): Promise<void> {
  const [host, draft, dialogue] = [hostOf(name, options), openDraft(options.config), new Dialogue(options)];
  const { edits, restored } = unlinkEdits(host, draft.locations);
  const written = await dialogue.commit(`unlink ${name}`, draft, edits);
  const news = `Unlinked${restored.length > 0 ? `, and put back ${restored.join(', ')}` : ''}. Restart ${host.title}.`;
  dialogue.finish(
    { client: name, file: host.file, unlinked: written, restored },
    written ? news : `${host.title} is ${edits.length > 0 ? 'still' : 'not'} linked.`,
  );
}
