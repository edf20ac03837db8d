import { spawn } from 'node:child_process';
import type { Environment } from './locations.js';

/** What a terminal has, and a desktop app does not hand on. */
export interface LoginVariables {
  PATH?: string;
  SSH_AUTH_SOCK?: string;
}

/** A shell that is slow, or that hung once, gets a second and longer try. */
const TIMEOUTS = [5000, 15_000];
/** Every shell reads this alike. Start-up files may print anything around it. */
const SCRIPT = "echo '<path>'; /usr/bin/printenv PATH; echo '<agent>'; /usr/bin/printenv SSH_AUTH_SOCK; echo '<end>'";
const ANSWER = /<path>\n(.*)\n?<agent>\n(.*)\n?<end>\n/;
const LONGEST_OUTPUT = 256 * 1024;

/** By the agent that the shell was handed, which it hands back. */
const remembered = new Map<string | undefined, Promise<LoginVariables>>();

/** Asks the user's login shell. Its answer is remembered, and a failure is not. */
export function loginVariables(env: Environment): Promise<LoginVariables> {
  const known = remembered.get(env.SSH_AUTH_SOCK);
  if (known) return known;
  const asking = askPatiently(env).then((answer) => {
    if (!answer) remembered.delete(env.SSH_AUTH_SOCK);
    return answer ?? {};
  });
  remembered.set(env.SSH_AUTH_SOCK, asking);
  return asking;
}

async function askPatiently(env: Environment): Promise<LoginVariables | undefined> {
  for (const timeout of TIMEOUTS) {
    const answer = await ask(env, timeout);
    if (answer !== 'late') return answer;
  }
  return undefined;
}

function ask(env: Environment, timeout: number): Promise<LoginVariables | 'late' | undefined> {
  const shell = env.SHELL || '/bin/sh';
  // Version managers set themselves up only in an interactive shell. csh takes -l only on its own.
  const flags = /\bt?csh$/.test(shell) ? '-ic' : '-ilc';
  const child = spawn(shell, [flags, SCRIPT], { env, stdio: ['ignore', 'pipe', 'ignore'], detached: true });
  return new Promise((resolve) => {
    // A daemon from a start-up file may hold the output open, so its end is not waited for.
    const finish = (answer: LoginVariables | 'late' | undefined) => {
      clearTimeout(timer);
      child.stdout.destroy();
      child.unref();
      resolve(answer);
    };
    const timer = setTimeout(() => {
      try {
        process.kill(-(child.pid as number), 'SIGKILL');
      } catch {
        // It has just ended.
      }
      finish('late');
    }, timeout);
    let output = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-LONGEST_OUTPUT);
      const [, path, agent] = ANSWER.exec(output) ?? [];
      if (path !== undefined) finish({ PATH: path, ...(agent && { SSH_AUTH_SOCK: agent }) });
    });
    child.once('error', () => finish(undefined));
    child.once('close', () => finish(undefined));
  });
}
