import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { finished } from 'node:stream/promises';
import { execa } from 'execa';
import type { ProcessLaunch } from '../../config/launch.js';
import type { Environment } from '../../config/locations.js';
import { within } from '../../lifetime/deadline.js';
import { messageOf } from '../../text/message-of.js';
import { ServerFailure } from '../server-failure.js';
import { childEnvironment, inheritable } from './child-environment.js';
import { missingOnWindows, notFound } from './missing-command.js';
import type { ProcessTable } from './process-table.js';
import { endGroups, endWindowsTree, groupsOf } from './process-tree.js';
import type { Pipe } from './stream-channel.js';
import { confineToJob } from './windows-job.js';
import { windowsKernel } from './windows-kernel.js';

/** How long a process gets after its input ends, and again after SIGTERM. */
const GRACE = 1000;
/** A grandchild may hold the pipes open for ever, so the last output is awaited only this long. */
const LAST_WORDS = 100;
const WINDOWS = process.platform === 'win32';

export interface ChildLaunch extends Omit<ProcessLaunch, 'kind'> {
  /** On Windows, the arguments are a command line that is quoted already. */
  isQuoted?: boolean;
}

export interface ChildOptions {
  processes: ProcessTable;
  /** Our own environment. */
  env: Environment;
  /** A command for the watchdog to run if we die first. */
  tidy?: readonly string[];
  /** The last step of a stop. The watchdog stays until it is done, since a host may kill us meanwhile. */
  afterStop?: () => Promise<unknown>;
}

export async function startChild(
  launch: ChildLaunch,
  { processes, env, tidy, afterStop }: ChildOptions,
): Promise<Pipe> {
  const slot = processes.reserve();
  const { child, childEnv, endJob } = await spawnChild(launch, env).catch((error: unknown) => {
    slot.release();
    throw new ServerFailure('unreachable', `could not be started: ${whyNot(launch, error)}`);
  });
  const pid = child.pid as number;
  slot.fill(pid, tidy);

  const exited = new Promise<ServerFailure>((resolve) => {
    child.once('exit', (code, signal) => {
      const missing = WINDOWS && missingOnWindows(launch, childEnv, code);
      if (missing) return resolve(new ServerFailure('unreachable', `could not be started: ${missing}`));
      const how = signal ? `was ended by ${signal}` : `exited with code ${String(code)}`;
      resolve(new ServerFailure('lost', how, { exitCode: code ?? undefined }));
    });
  });

  let stopping: Promise<void> | undefined;
  const endTree = async () => {
    // The tree is read first, because the end of a parent cuts the trail to its children.
    const groups = WINDOWS ? undefined : await groupsOf(pid);
    child.stdin.end();
    const hasExited = await within(GRACE, exited);
    if (groups) await endGroups(groups, GRACE);
    else if (endJob) endJob();
    else if (!hasExited) await endWindowsTree(pid);
    await within(GRACE, exited);
    await afterStop?.();
    slot.release();
  };
  const stop = () => (stopping ??= endTree());

  // A server may also end by closing its output.
  child.stdout.once('end', () => void stop());
  const ended = exited.then(async (failure) => {
    await within(LAST_WORDS, Promise.allSettled([finished(child.stdout), finished(child.stderr)]));
    void stop().then(() => [child.stdin, child.stdout, child.stderr].map((stream) => stream.destroy()));
    return failure;
  });
  return { input: child.stdin, output: child.stdout, errors: child.stderr, ended, stop };
}

/** The child is wrapped because it is itself a promise, of its end. */
async function spawnChild({ command, args, env, cwd, inheritEnv, isQuoted = false }: ChildLaunch, ours: Environment) {
  const childEnv = await childEnvironment(command, inheritEnv ? { ...inheritable(ours), ...env } : env, ours);
  // Loaded first, so that the child runs outside its job as briefly as possible.
  if (WINDOWS) windowsKernel();
  const child = execa(command, args, {
    cwd,
    env: childEnv,
    extendEnv: false,
    buffer: false,
    encoding: 'buffer',
    reject: false,
    cleanup: false,
    // A group of its own lets one signal reach the whole tree, and keeps a terminal's Ctrl-C for us alone.
    detached: !WINDOWS,
    windowsVerbatimArguments: isQuoted,
  });
  if (child.pid === undefined) throw (await child).cause;
  const endJob = WINDOWS ? confineToJob(child.pid) : undefined;
  await once(child, 'spawn');
  return { child, childEnv, endJob };
}

function whyNot({ command, cwd }: ChildLaunch, error: unknown): string {
  const { code } = (error ?? {}) as NodeJS.ErrnoException;
  if (!existsSync(cwd)) return `its folder ${cwd} does not exist`;
  if (code === 'EACCES') return `"${command}" is not executable (EACCES)`;
  return code === 'ENOENT' ? notFound(command) : messageOf(error);
}
