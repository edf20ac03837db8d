import { knownHosts } from '../../hosts/known-hosts.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { ExitCode } from '../exit-code.js';
import { leaveOutStep } from '../link-step.js';
import { importStep, openDraft, sourceNamed } from '../set-up-steps.js';

export default async function importCommand(
  options: DialogueOptions & { keepSecrets?: boolean },
  from: string[],
): Promise<void> {
  const draft = openDraft(options.config);
  const dialogue = new Dialogue(options);
  const outcome = await importStep(
    from.length > 0 ? from.map(sourceNamed) : knownHosts(process.env),
    draft,
    dialogue,
    options.keepSecrets,
  );
  const newServers = outcome.imported.map(({ name }) => name);
  const written = await dialogue.commit('import', draft, await leaveOutStep(newServers, draft, dialogue));
  if (outcome.unreadable.length > 0) process.exitCode = ExitCode.failed;
  const names = newServers.join(', ');
  const news = written ? `Imported ${names}. To have a host use them: trunkline link HOST` : `Would import ${names}.`;
  dialogue.finish(outcome, names ? news : 'There is no new server to import.');
}
