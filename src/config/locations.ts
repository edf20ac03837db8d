import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { windowsFolders } from './windows-folders.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Locations {
  configFile: string;
  /** Whether the user named the file. If so, its absence is an error. */
  named: boolean;
  stateFolder: string;
}

/** The working directory plays no part: an IDE starts us inside repositories that nobody has vetted. */
export function findLocations(configFlag: string | undefined, env: Environment, base = '.'): Locations {
  const named = configFlag || env.TRUNKLINE_CONFIG;
  const home = env.TRUNKLINE_HOME && resolve(base, expandHome(env.TRUNKLINE_HOME));
  const folders = home ? { config: home, state: home } : platformFolders(env);
  return {
    configFile: named ? resolve(base, expandHome(named)) : join(folders.config, 'trunkline.yaml'),
    named: Boolean(named),
    stateFolder: folders.state,
  };
}

export function expandHome(text: string): string {
  return /^~(?:$|[/\\])/.test(text) ? homedir() + text.slice(1) : text;
}

function platformFolders(env: Environment): { config: string; state: string } {
  if (process.platform === 'win32') return windowsFolders(env);
  const under = (base: string | undefined, ...fallback: string[]) =>
    join(base || join(homedir(), ...fallback), 'trunkline');
  return { config: under(env.XDG_CONFIG_HOME, '.config'), state: under(env.XDG_STATE_HOME, '.local', 'state') };
}
