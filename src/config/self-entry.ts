import { realpathSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import type { ProcessLaunch } from './launch.js';
import { findLocations, type Environment } from './locations.js';
import { realPath } from './real-path.js';

/** Lists the configuration files of the gateways above a process, to stop a loop behind a wrapper script. */
const ANCESTORS = 'TRUNKLINE_ANCESTORS';

/** Whether a command line starts Trunkline, on any file. */
export function runsTrunkline(command: string, args: readonly string[], cwd: string): boolean {
  // A later word is the program only behind a runner. Elsewhere it may be a folder of that name.
  const program = /(?:^|[/\\])(?:node|npx|npm|pnpm|pnpx|bunx?|yarn|cmd|env)(?:\.\w+)?$/i.test(command)
    ? args.find((word) => !/^(?:-.*|\/c|npx|exec|dlx|\w+=.*)$/.test(word))
    : command;
  return (
    program !== undefined &&
    (/^(?:.*[/\\])?trunkline(?:\.cmd|\.exe|\.js|@[\w.-]+)?$/i.test(program) ||
      (program.endsWith('.js') && isSameFile(resolve(cwd, program), process.argv[1] ?? '')))
  );
}

/** Whether a server's entry would start Trunkline on `file`, and so on without end. */
export function startsSelf({ command, args, env, cwd }: ProcessLaunch, file: string, inherited: Environment): boolean {
  const words = [command, ...args];
  if (!runsTrunkline(command, args, cwd) || words.includes('connect')) return false;
  const flag = words.findIndex((word) => word === '--config' || word === '-c');
  const named =
    flag >= 0 ? words[flag + 1] : words.find((word) => word.startsWith('--config='))?.slice('--config='.length);
  return realPath(findLocations(named, { ...inherited, ...env }, cwd).configFile) === realPath(file);
}

export function isOwnAncestor(file: string, env: Environment): boolean {
  return env[ANCESTORS]?.split(delimiter).includes(realPath(file)) ?? false;
}

/** The variable that a child of the gateway on `file` carries. */
export function ancestry(file: string, env: Environment): Record<string, string> {
  return { [ANCESTORS]: [env[ANCESTORS], realPath(file)].filter(Boolean).join(delimiter) };
}

function isSameFile(one: string, other: string): boolean {
  try {
    return realpathSync.native(one) === realpathSync.native(other);
  } catch {
    return false;
  }
}
