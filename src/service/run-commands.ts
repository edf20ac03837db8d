import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { shellQuote } from '../protocol/shell-quote.js';
import type { ServiceCommand } from './service-plan.js';

const RETRY_EVERY = 250;

/** Runs a service manager's commands in order. `consequence` says what a failure leaves behind. */
export async function runCommands(commands: readonly ServiceCommand[], consequence: string): Promise<void> {
  for (const { argv, optional, retry } of commands) {
    const [command = '', ...args] = argv;
    const run = () => execa(command, args, { reject: false, stdin: 'ignore' });
    const deadline = Date.now() + (retry?.seconds ?? 0) * 1000;
    let outcome = await run();
    while (retry?.exitCodes.includes(outcome.exitCode ?? 0) && Date.now() < deadline)
      outcome = await sleep(RETRY_EVERY).then(run);
    const { failed, stderr, code } = outcome;
    if (failed && !optional)
      throw new Error(
        `${shellQuote(argv)} failed: ${code === 'ENOENT' ? 'there is no such command' : stderr}. ${consequence}.`,
      );
  }
}
