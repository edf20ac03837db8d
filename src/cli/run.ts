import { CommanderError } from 'commander';
import { ConfigError, UsageError } from '../config/problems.js';
import { messageOf } from '../protocol/rpc-error.js';
import { ExitCode } from './exit-code.js';
import { printJson, warn } from './output.js';
import { createProgram } from './program.js';

/** Runs one command line, and ends the process when its output has left. */
export async function run(argv: string[]): Promise<void> {
  // A reader that has seen enough, as `head` does, is no failure of ours.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  try {
    await createProgram().parseAsync(argv);
  } catch (error) {
    process.exitCode = report(error, argv.includes('--json'));
  }
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
  process.exit();
}

function report(error: unknown, json: boolean): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? ExitCode.done : ExitCode.usage;
  if (json)
    printJson({
      error: { message: messageOf(error), ...(error instanceof ConfigError && { problems: error.problems }) },
    });
  warn(error instanceof ConfigError ? error.message : `trunkline: ${messageOf(error)}`);
  return error instanceof ConfigError || error instanceof UsageError ? ExitCode.usage : ExitCode.failed;
}
