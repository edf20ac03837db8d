import type { Environment } from '../../config/locations.js';
import { findProgram } from './find-program.js';

/** cmd.exe's exit code for a command that it cannot find. With `/c` it may give 1 instead. */
const NOT_RECOGNIZED = 9009;
const CMD = /(?:^|[/\\])cmd(?:\.exe)?$/i;
const CMD_BUILT_IN = /^(?:call|cd|chdir|echo|exit|for|if|pushd|set|setlocal|start|type)$/i;

export function notFound(command: string): string {
  const advice = /^[^/\\]*\s|\s-/.test(command) ? 'arguments belong in "args"' : 'install it, or give its full path';
  return `the command "${command}" was not found (ENOENT); ${advice}`;
}

/** On Windows a missing command still starts, as cmd.exe, so only its exit code tells. */
export function missingOnWindows(
  { command, args, cwd }: { command: string; args: readonly string[]; cwd: string },
  env: Environment,
  exitCode: number | null,
): string | undefined {
  if (exitCode !== 1 && exitCode !== NOT_RECOGNIZED) return undefined;
  // Guides for Windows write `cmd /c npx ...`.
  const at = CMD.test(command) ? args.findIndex((word) => word.toLowerCase() === '/c') : -1;
  const wrapped = at < 0 ? undefined : args[at + 1];
  const isName = wrapped !== undefined && /^[^\s"%&|<>()@]+$/.test(wrapped) && !CMD_BUILT_IN.test(wrapped);
  const program = isName ? wrapped : command.replaceAll('"', '');
  if (!findProgram(program, env, cwd)) return notFound(program);
  return exitCode === NOT_RECOGNIZED
    ? `a program that "${program}" runs was not found (exit code ${NOT_RECOGNIZED}); install it, or add its folder to PATH in "env"`
    : undefined;
}
