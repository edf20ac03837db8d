import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Environment } from '../config/locations.js';
import type { DisabledServer, ServerConfig } from '../config/read-server.js';
import type { ServerStatus } from '../downstream/server-status.js';
import { childEnvironment } from '../downstream/transport/child-environment.js';
import { findProgram } from '../downstream/transport/find-program.js';
import { counted } from '../log/counted.js';
import { RIGHT_KEY } from './check-machine.js';
import { findingsOf, type Finding } from './finding.js';

const { ok, warning, error } = findingsOf('servers');
const INSTALLERS: Record<string, string> = { npx: 'Node.js', uvx: 'uv', uv: 'uv', go: 'Go' };

/** `status` is absent for a server that was not started. */
export async function checkServer(
  server: ServerConfig | DisabledServer,
  status: ServerStatus | undefined,
  env: Environment,
): Promise<Finding[]> {
  const { name } = server;
  if (!('launch' in server)) return server.reason ? [unresolved(name, server.reason)] : [];
  const { launch } = server;
  if (launch.kind === 'process' && !launch.checkout) {
    const { command, cwd } = launch;
    const found =
      command.includes('/') && process.platform !== 'win32'
        ? existsSync(resolve(cwd, command))
        : findProgram(command, await childEnvironment(command, launch.env, env), cwd);
    if (!found && status?.state !== 'ready')
      return [
        error(
          `"${name}": the command "${command}" was not found.`,
          `Install ${INSTALLERS[command] ?? 'it'}, or give its full path in "command".`,
        ),
      ];
  }
  const ssh = 'ssh' in launch ? launch.ssh : undefined;
  if (!status) return [ok(`"${name}" was not started.`)];
  if (status.needsLogin) return [error(`"${name}" needs signing in.`, `trunkline login ${name}`)];
  if (!status.usable || status.state !== 'ready') {
    const fix = ssh
      ? sshFix(name, ssh.host, status.error)
      : 'url' in launch
        ? 'Check its "url" and "headers", and that it is up.'
        : `See what it wrote: trunkline logs ${name}`;
    return [error(`"${name}": ${status.error ?? 'It did not start.'}`, fix)];
  }
  return [
    ok(`"${name}" starts, with ${counted(status.tools, 'tool')}.`),
    ...(ssh && env.SSH_AUTH_SOCK && process.platform !== 'win32'
      ? await (await import('./check-ssh.js')).checkSshAsHost(name, ssh, env)
      : []),
    ...(status.flagged ?? []).map(({ tool, reason }) =>
      warning(`"${tool}" of "${name}": ${reason}.`, `trunkline pins diff ${name}`),
    ),
    ...(status.withheld ?? []).map((each) =>
      warning(
        `"${each.name}" of "${name}" is withheld: ${each.reason}.`,
        `Update the server, or add "${each.name}" to its "exclude".`,
      ),
    ),
  ];
}

function sshFix(name: string, host: string, failure = ''): string {
  return failure.includes('exited with code 127')
    ? `A program is missing from the PATH on ${host}. Install it there, give its full path, or set PATH in "env".`
    : `Check that "ssh ${host}" works with no prompt, then see: trunkline logs ${name}`;
}

function unresolved(name: string, reason: string): Finding {
  const secret = /\$\{secret:([^{}]+)\}/.exec(reason)?.[1];
  if (reason.includes('another master key'))
    return findingsOf('secrets').error(`"${name}" is disabled: ${reason}`, RIGHT_KEY);
  const fix = secret
    ? `trunkline secret set ${secret}`
    : "Give it a value. A desktop host does not hand on your shell's variables, so ${secret:NAME} is surer.";
  return findingsOf(secret ? 'secrets' : 'servers').error(`"${name}" is disabled: ${reason}`, fix);
}
