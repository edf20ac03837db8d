import { Backups, bytesOf, digestOf } from '../../config/edit/backups.js';
import { currentText, diffOf } from '../../config/edit/file-edit.js';
import { findLocations } from '../../config/locations.js';
import { Dialogue, type DialogueOptions } from '../dialogue.js';
import { print, printJson, printTable, warn } from '../output.js';

export default async function undo(options: DialogueOptions & { list?: boolean; force?: boolean }): Promise<void> {
  const backups = new Backups(findLocations(options.config, process.env).stateFolder);
  const changes = backups.list();
  const [latest] = changes;
  if (options.list && options.json) return printJson({ changes });
  if (options.list && !latest) return print('No change has been made.');
  if (options.list)
    return printTable(
      ['WHEN', 'CHANGE', 'FILES'],
      changes.map(({ at, what, files }) => [
        at,
        what,
        files.flatMap(({ file, isHidden }) => (isHidden ? [] : file)).join(' '),
      ]),
    );
  if (!latest) throw new Error('There is no change to take back.');

  const dialogue = new Dialogue(options);
  const shown = latest.files.filter(({ isHidden }) => !isHidden);
  for (const { file, copy } of shown)
    dialogue.showDiff(file, diffOf(file, currentText(file), copy ? currentText(copy) : ''));
  const edited = shown.filter(({ file, after }) => digestOf(bytesOf(file)) !== after).map(({ file }) => file);
  const loss = `${edited.join(', ')} changed after "${latest.what}", and that would be taken back too.`;
  if (edited.length > 0 && !options.force && !dialogue.canAsk && !options.dryRun)
    throw new Error(`${loss} To go on, use --force.`);
  if (edited.length > 0) warn(loss);
  const undone = await dialogue.approve(`Take back "${latest.what}"?`);
  if (undone) await backups.undo(latest);
  dialogue.finish({ change: latest.what, undone }, `${undone ? 'Took' : 'Would take'} back "${latest.what}".`);
}
