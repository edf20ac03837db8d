import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { execa } from 'execa';
import type { ContainerLaunch } from '../../config/launch.js';
import type { Environment } from '../../config/locations.js';
import { isRunning } from '../../lifetime/is-running.js';
import { ServerFailure } from '../server-failure.js';
import { childEnvironment } from './child-environment.js';
import { startChild, type ChildOptions } from './child-process.js';
import { findProgram } from './find-program.js';
import type { Pipe } from './stream-channel.js';

/** Variables that the engine's own command reads. It gets ours, so a container's value for one must go by argument. */
const ENGINE_VARIABLE =
  /^(?:(?:DOCKER|CONTAINERS?|PODMAN|XDG|DBUS)_\w+|REGISTRY_AUTH_FILE|SSH_AUTH_SOCK|PATH|HOME|TMPDIR)$/;
const LABEL = `trunkline.host=${hostname()}`;
const NAME = /^trunkline-(\d+)-[0-9a-f]+$/;
const ENGINE_TIMEOUT = 10_000;

const swept = new Set<string>();

/** Runs a container in the foreground. `published` is the loopback port for one that serves HTTP. */
export async function startContainer(
  launch: ContainerLaunch,
  children: ChildOptions,
  published?: number,
): Promise<Pipe> {
  const engineEnv = Object.fromEntries(Object.entries(children.env).filter(([name]) => ENGINE_VARIABLE.test(name)));
  const engine = launch.engine ?? (await findEngine(children.env));
  const env = await childEnvironment(engine, engineEnv, children.env);
  const run = (...args: string[]) =>
    execa(engine, args, { env, extendEnv: false, reject: false, stdin: 'ignore', timeout: ENGINE_TIMEOUT });
  if (!swept.has(engine)) {
    swept.add(engine);
    void run('ps', '--all', '--filter', `label=${LABEL}`, '--format', '{{.Names}}').then(async ({ stdout }) => {
      const leftovers = ((stdout as string | undefined) ?? '')
        .split('\n')
        .filter((name) => NAME.test(name) && !isRunning(Number(NAME.exec(name)?.[1])));
      if (leftovers.length > 0) await run('rm', '--force', ...leftovers);
    });
  }

  const name = `trunkline-${process.pid}-${randomBytes(4).toString('hex')}`;
  const own = Object.entries(launch.env).filter(([variable]) => !ENGINE_VARIABLE.test(variable));
  const command = {
    command: engine,
    args: runArguments(launch, name, published),
    env: { ...env, ...Object.fromEntries(own) },
    cwd: launch.cwd,
  };
  return startChild(command, {
    ...children,
    tidy: [findProgram(engine, env) ?? engine, 'rm', '--force', name],
    // Killing the engine's command does not stop its container.
    afterStop: () => run('rm', '--force', name),
  });
}

/** A variable goes by name alone, so that its value is in no process list. */
function runArguments(launch: ContainerLaunch, name: string, published: number | undefined): string[] {
  const { network, cpus, memory, user } = launch;
  const variables = Object.entries(launch.env).filter(([, value]) => value !== undefined);
  return [
    'run',
    '--rm',
    '-i',
    '--name',
    name,
    '--label',
    LABEL,
    ...variables.flatMap(([variable, value]) => [
      '-e',
      ENGINE_VARIABLE.test(variable) ? `${variable}=${String(value)}` : variable,
    ]),
    ...launch.volumes.flatMap((volume) => ['-v', volume]),
    ...Object.entries({ network, cpus, memory, user }).flatMap(([flag, value]) =>
      value === undefined ? [] : [`--${flag}`, value],
    ),
    ...(published === undefined ? [] : ['-p', `127.0.0.1:${published}:${String(launch.port)}`]),
    launch.image,
    ...launch.args,
  ];
}

async function findEngine(env: Environment): Promise<string> {
  for (const engine of ['docker', 'podman']) if (findProgram(engine, env)) return engine;
  for (const engine of ['docker', 'podman'])
    if (findProgram(engine, await childEnvironment(engine, {}, env))) return engine;
  throw new ServerFailure(
    'unreachable',
    'could not be started: neither docker nor podman was found; install one, or set "container.engine"',
  );
}
