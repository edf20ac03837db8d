import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from './locations.js';

/** Where the Microsoft Store's Claude keeps what its children write under AppData. No other program looks there. */
const REDIRECTED = 'Packages/Claude_pzs8sxrjxfjjc/LocalCache';

export interface WindowsFolders {
  config: string;
  state: string;
  /** The folders that the choice was made from. */
  places: Record<'roaming' | 'redirectedRoaming' | 'profile' | 'local' | 'redirectedLocal', string>;
}

/** New state goes outside AppData, so that every program sees the same. What is there already stays in use. */
export function windowsFolders(env: Environment): WindowsFolders {
  const localAppData = env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local');
  const roaming = join(env.APPDATA || join(homedir(), 'AppData', 'Roaming'), 'trunkline');
  const redirectedRoaming = join(localAppData, REDIRECTED, 'Roaming', 'trunkline');
  const profile = join(homedir(), '.local', 'state', 'trunkline');
  const local = join(localAppData, 'trunkline');
  const redirectedLocal = join(localAppData, REDIRECTED, 'Local', 'trunkline');
  return {
    config: [roaming, redirectedRoaming].find((folder) => existsSync(join(folder, 'trunkline.yaml'))) ?? roaming,
    state: [profile, local, redirectedLocal].find(holdsState) ?? profile,
    places: { roaming, redirectedRoaming, profile, local, redirectedLocal },
  };
}

function holdsState(folder: string): boolean {
  return ['master.key', 'trunkline.db', 'secrets', 'backups', 'app'].some((name) => existsSync(join(folder, name)));
}
