import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../config/locations.js';

/** Where programs keep their settings on one machine. */
export class Folders {
  readonly xdg: string;
  /** The platform's folder for applications' settings. */
  readonly apps: string;
  readonly programData: string;
  readonly programFiles: string;

  constructor(
    readonly env: Environment,
    readonly platform: NodeJS.Platform,
    readonly home: string,
  ) {
    this.xdg = env.XDG_CONFIG_HOME || join(home, '.config');
    this.apps = this.byPlatform({
      linux: this.xdg,
      darwin: join(home, 'Library', 'Application Support'),
      win32: env.APPDATA || join(home, 'AppData', 'Roaming'),
    });
    this.programData = env.ProgramData || env.PROGRAMDATA || 'C:\\ProgramData';
    this.programFiles = env.ProgramFiles || env.PROGRAMFILES || 'C:\\Program Files';
  }

  /** Any other system does as Linux does. */
  byPlatform(paths: Record<'linux' | 'darwin' | 'win32', string>): string {
    return this.platform === 'darwin' || this.platform === 'win32' ? paths[this.platform] : paths.linux;
  }
}

/** The first that is there, or else the first. */
export function firstExisting(...paths: [string, ...string[]]): string {
  return paths.find(existsSync) ?? paths[0];
}

/** Nothing for a file that cannot be read. */
export function textIn(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
