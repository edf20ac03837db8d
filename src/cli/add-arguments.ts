import type { Command, Option } from 'commander';
import { warn } from './output.js';

const BUILT_IN_FLAGS = ['-h', '--help'];

/**
 * Rewrites `add NAME COMMAND...` so that the command's words follow `--`. After the command, `-y` and any flag that
 * we do not have are the command's, and our other flags stay ours. Any other command line is given back as it is.
 */
export function separateServerCommand(program: Command, argv: string[]): string[] {
  const options = [...program.options, ...(program.commands.find((each) => each.name() === 'add')?.options ?? [])];
  const words = argv.slice(2);
  const ours: string[] = [];
  const operands: string[] = [];
  const takenFromCommand: string[] = [];
  let sinceLastOperand: string[] = [];

  for (let word; (word = words.shift()) !== undefined && word !== '--';) {
    const command = operands[2];
    const isAfterCommand = command !== undefined && !/^https?:\/\//.test(command);
    const option = options.find((each) => isSpelling(word, each));
    const isOurs = isAfterCommand ? (option && word !== '-y') || BUILT_IN_FLAGS.includes(word) : /^-./.test(word);
    if (!isOurs) {
      if (operands.push(word) === 1 && word !== 'add') return argv;
      takenFromCommand.push(...sinceLastOperand);
      sinceLastOperand = [];
      continue;
    }
    ours.push(word);
    if (isAfterCommand && option)
      sinceLastOperand.push(option.long === word ? word : (option.short ?? option.long ?? ''));
    if (!option?.required || (word !== option.short && word !== option.long)) continue;
    const value = words.shift();
    // The parser says what is missing.
    if (value === undefined) return argv;
    ours.push(value);
  }
  if (operands.length < 3) return argv;

  for (const flag of new Set(takenFromCommand))
    warn(`${flag} was taken as Trunkline's own. To give it to the command, write: trunkline add NAME -- COMMAND...`);
  return [...argv.slice(0, 2), 'add', ...ours, '--', ...operands.slice(1), ...words];
}

/** A value may be joined to its flag, as in `-eKEY=1`. A word such as `-port` is another program's flag. */
function isSpelling(word: string, { short, long = '', required }: Option): boolean {
  if (word === short || word === long) return true;
  return required && (word.startsWith(`${long}=`) || (word.slice(0, 2) === short && /[=:./]/.test(word)));
}
