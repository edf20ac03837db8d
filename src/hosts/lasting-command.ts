import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Environment, Locations } from '../config/locations.js';
import { realPath } from '../config/real-path.js';
import { IDENTITY } from '../protocol/identity.js';
import { copyPackage } from './copy-package.js';
import { lastingNode, lastingPath } from './lasting-path.js';

/** Where npx, pnpm, bun and Yarn unpack what they run once. */
const CACHE = /[/\\](?:_npx|dlx(?:-\w+)?|bunx-[^/\\]+|xfs-\w+)[/\\]/;

export interface LastingScript {
  script: string;
  /** Makes the path real. */
  prepare: () => void;
  /** The same if its copy is missing, and says whether it was. */
  restore: () => boolean;
}

export interface LastingCommand extends LastingScript {
  entry: { command: string; args: string[]; env?: Record<string, string> };
}

/** This program, by a path that outlasts a cleared cache. */
export function lastingScript(stateFolder: string): LastingScript {
  const running = realPath(process.argv[1] ?? '');
  if (!CACHE.test(running)) return { script: lastingPath(running), prepare: () => undefined, restore: () => false };
  const copy = join(stateFolder, 'app', IDENTITY.version);
  const script = join(copy, 'dist', 'trunkline.js');
  const prepare = () => copyPackage(running, copy);
  return { script, prepare, restore: () => !existsSync(script) && (prepare(), true) };
}

/** How a host starts us, by paths that need no PATH and outlast a cleared cache. */
export function lastingCommand(
  { configFile, named, stateFolder }: Locations,
  env: Environment,
  group?: string,
): LastingCommand {
  const command = lastingNode(env);
  const lasting = lastingScript(stateFolder);

  const carried = env.TRUNKLINE_HOME
    ? [['TRUNKLINE_HOME', stateFolder]]
    : ['XDG_CONFIG_HOME', 'XDG_STATE_HOME'].flatMap((name) => (env[name] ? [[name, resolve(env[name])]] : []));
  const args = [
    lasting.script,
    'stdio',
    ...(named ? ['--config', configFile] : []),
    ...(group ? ['--group', group] : []),
  ];
  return {
    entry: { command, args, ...(carried.length > 0 && { env: Object.fromEntries(carried) as Record<string, string> }) },
    ...lasting,
  };
}
