import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Checkout } from '../../config/launch.js';
import { isRunning } from '../../lifetime/is-running.js';
import { shellQuote } from '../../protocol/shell-quote.js';
import { ServerFailure } from '../server-failure.js';
import type { ServerLog } from '../server-log.js';
import { startChild, type ChildOptions } from './child-process.js';

/** Fetches a repository's one commit and builds it, once for all processes. It is built in place, since some builds record their path. */
export async function ensureCheckout(
  { git, commit, build, folder }: Checkout,
  children: ChildOptions,
  log: ServerLog,
  signal: AbortSignal,
): Promise<void> {
  const built = `${folder}.built`;
  const lock = `${folder}.lock`;
  const isBuilt = () => existsSync(built) && existsSync(folder);
  if (isBuilt()) return;
  mkdirSync(dirname(folder), { recursive: true, mode: 0o700 });
  while (!takeLock(lock)) await sleep(200, undefined, { signal });
  try {
    if (isBuilt()) return;
    for (const path of [built, folder]) rmSync(path, { recursive: true, force: true });
    mkdirSync(folder);
    const steps = [
      ['git', 'init', '--quiet'],
      ['git', 'fetch', '--quiet', '--depth=1', '--', git, commit],
      ['git', 'checkout', '--quiet', '--detach', commit],
      ...build,
    ];
    for (const [command = '', ...args] of steps) {
      log.logger.info(`Building: ${shellQuote([command, ...args])}`);
      const env = {
        GIT_TERMINAL_PROMPT: '0',
        SSH_AUTH_SOCK: command === 'git' ? children.env.SSH_AUTH_SOCK : undefined,
      };
      const pipe = await startChild({ command, args, env, cwd: folder }, children);
      for (const stream of [pipe.output, pipe.errors]) if (stream) log.follow(stream);
      pipe.input.on('error', () => undefined).end();
      const stop = () => void pipe.stop();
      signal.addEventListener('abort', stop);
      const { message, details } = await pipe.ended;
      signal.removeEventListener('abort', stop);
      signal.throwIfAborted();
      if (details.exitCode !== 0)
        throw new ServerFailure('broken', `could not be built: "${command} ${args[0] ?? ''}" ${message}`);
    }
    writeFileSync(built, '');
  } finally {
    rmSync(lock, { force: true });
  }
}

function takeLock(lock: string): boolean {
  try {
    writeFileSync(lock, String(process.pid), { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    const holder = existsSync(lock) ? Number(readFileSync(lock, 'utf8')) : 0;
    if (holder > 0 && !isRunning(holder)) rmSync(lock, { force: true });
    return false;
  }
}
