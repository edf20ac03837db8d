import * as prompts from '@clack/prompts';
import type { ConfigDraft } from '../config/edit/config-draft.js';
import type { FileEdit } from '../config/edit/file-edit.js';
import { UsageError } from '../config/problems.js';
import { printable } from '../log/printable.js';
import { AuditLog } from '../store/audit-log.js';
import { print, printJson, warn } from './output.js';
import type { CommonOptions } from './program.js';

export interface DialogueOptions extends CommonOptions {
  yes?: boolean;
  dryRun?: boolean;
}

const ON_STDERR = { output: process.stderr, withGuide: false };
const COLOURS: Record<string, number> = { '+': 32, '-': 31, '@': 36 };

/** What a set-up command says and asks. Questions go to stderr, and only a terminal is asked any. */
export class Dialogue {
  readonly canAsk: boolean;
  readonly #diffs: { file: string; diff: string }[] = [];

  constructor(private readonly options: DialogueOptions) {
    this.canAsk = !options.yes && !options.dryRun && process.stdin.isTTY && process.stderr.isTTY;
  }

  say(text: string): void {
    (this.options.json ? warn : print)(text);
  }

  /** For a choice within a change. With no terminal it is taken, since the whole change is still confirmed. */
  async offer(message: string): Promise<boolean> {
    return !this.canAsk || answerOf(await prompts.confirm({ ...ON_STDERR, message: printable(message) }));
  }

  async ask(question: string, { secret = false, example = '', optional = false }): Promise<string> {
    const asking = {
      ...ON_STDERR,
      message: printable(question),
      validate: (value?: string) => (optional || value?.trim() ? undefined : 'This is required.'),
    };
    return answerOf(
      await (secret ? prompts.password(asking) : prompts.text({ ...asking, placeholder: printable(example) })),
    ).trim();
  }

  async progress<T>(news: string, work: (update: (news: string) => void) => Promise<T>): Promise<T> {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return work(() => undefined);
    const spinner = prompts.spinner({ ...ON_STDERR, indicator: 'timer', onCancel: () => process.exit(130) });
    const line = (text: string) => printable(text).slice(0, Math.max(20, (process.stderr.columns || 80) - 16));
    spinner.start(line(news));
    return work((text) => spinner.message(line(text))).finally(() => spinner.clear());
  }

  showDiff(file: string, diff: string): void {
    this.#diffs.push({ file, diff });
    if (this.options.json) return this.canAsk ? warn(diff) : undefined;
    if (!process.stdout.isTTY || !process.stdout.hasColors()) return print(diff);
    for (const line of diff.split('\n').map(printable)) {
      const colour = COLOURS[line.charAt(0)];
      process.stdout.write(colour ? `\x1b[${colour}m${line}\x1b[39m\n` : `${line}\n`);
    }
  }

  /** Throws if the user declines, or cannot be asked. False for a dry run. */
  async approve(question: string): Promise<boolean> {
    const { yes, dryRun } = this.options;
    if (dryRun) return (this.say('Nothing was changed: this is a dry run.'), false);
    if (!yes && !this.canAsk)
      throw new UsageError('Nothing was changed. There is no terminal to ask on, so add --yes.');
    if (!(await this.offer(question))) throw new Error('Nothing was changed.');
    return true;
  }

  /** Shows the diffs, asks, runs `before`, and writes. Says whether anything was written. */
  async commit(what: string, draft: ConfigDraft, others: FileEdit[] = [], before?: () => unknown): Promise<boolean> {
    const edits = [...(draft.isChanged ? [draft.edit] : []), ...others].filter(
      ({ isEmpty, isHidden }) => !isEmpty && !isHidden,
    );
    if (edits.length === 0) return false;
    if (draft.isChanged)
      await draft.check().catch((error: unknown) => {
        warn('Nothing was changed, because the configuration would then be at fault:');
        throw error;
      });
    for (const edit of edits)
      if (edit.before === edit.after) this.say(`${edit.file} begins with a byte-order mark, which will be removed.`);
      else this.showDiff(edit.file, edit.diff);
    if (!(await this.approve(edits.length > 1 ? 'Make these changes?' : 'Make this change?'))) return false;
    await before?.();
    const backup = await draft.commit(what, others);
    new AuditLog(draft.locations.stateFolder, warn).add('configuration changed', { change: what, caller: 'owner' });
    for (const { copy, isHidden } of backup?.files ?? []) if (copy && !isHidden) this.say(`Backed up as ${copy}`);
    this.say('To take this back: trunkline undo');
    return true;
  }

  /** Ends the command with its data, or with the same in words. */
  finish(data: object, words: string): void {
    if (this.options.json) printJson({ ...data, changes: this.#diffs });
    else print(words);
  }
}

function answerOf<T>(answer: T): Exclude<T, symbol> {
  if (typeof answer === 'symbol') throw new Error('Nothing was changed.');
  return answer as Exclude<T, symbol>;
}
