import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { openDraft } from '../set-up-steps.js';

export default async function remove(options: DialogueOptions, name: string): Promise<void> {
  const draft = openDraft(options.config);
  const dialogue = new Dialogue(options);
  draft.set(draft.pathOf(name), undefined);
  const removed = await dialogue.commit(`remove ${name}`, draft);
  dialogue.finish(
    { name, removed },
    removed ? `Removed "${name}". Any secrets of it are kept: see trunkline secret list` : `Would remove "${name}".`,
  );
}
