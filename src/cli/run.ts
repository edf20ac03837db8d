import { ConfigError, UsageError } from '../config/problems.js';
import { within } from '../lifetime/deadline.js';
import { isBug } from '../log/unexpected.js';
import { messageOf } from '../text/message-of.js';
import { ExitCode } from './exit-code.js';
import { printJson, warn } from './output.js';
import { printStack } from './print-stack.js';

/** A host may keep our stderr open and never read it, and that must not keep the process alive. */
const LOG_WAIT = 2000;

/** Runs one command line, and ends the process when its output has left. */
export async function run(argv: string[]): Promise<void> {
  // A reader that has seen enough, as `head` does, is no failure of ours.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  process.on('uncaughtException', crash);
  try {
    await dispatch(argv);
  } catch (error) {
    process.exitCode = report(error, argv.includes('--json'));
  }
  await flushed(process.stdout);
  await within(LOG_WAIT, flushed(process.stderr));
  process.exit();
}

function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

/** A host waits on its start of us, so what `link` writes is run without building the parser of every command. */
async function dispatch(argv: string[]): Promise<void> {
  const [flag, config, ...more] = argv.slice(argv[2] === 'stdio' ? 3 : 2);
  const isPlain = flag === undefined || (flag === '--config' && config !== undefined && more.length === 0);
  if (isPlain) await (await import('./commands/stdio.js')).default({ config, attach: true });
  else await (await import('./program.js')).runProgram(argv);
}

/** Node would print the bundle's whole line, and secrets with the error. A gateway has its own listener, and goes on. */
function crash(error: unknown): void {
  if (process.listenerCount('uncaughtException') > 1) return;
  printStack(error);
  process.exit(ExitCode.failed);
}

function report(error: unknown, json: boolean): number {
  if (json)
    printJson({
      error: { message: messageOf(error), ...(error instanceof ConfigError && { problems: error.problems }) },
    });
  if (isBug(error)) printStack(error);
  else warn(error instanceof ConfigError ? error.message : `trunkline: ${messageOf(error)}`);
  return error instanceof ConfigError || error instanceof UsageError ? ExitCode.usage : ExitCode.failed;
}
