import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, extname, resolve } from 'node:path';
import type { Environment } from '../../config/locations.js';

export const USUAL_EXTENSIONS = '.COM;.EXE;.BAT;.CMD';

/** The file that a command names, as the platform would find it for a process that starts in `cwd`. */
export function findProgram(command: string, env: Environment, cwd?: string): string | undefined {
  const windows = process.platform === 'win32';
  const isPath = (windows ? /[/\\]/ : /\//).test(command);
  const onPath = variable(env, 'PATH')?.split(delimiter) ?? [];
  // Windows looks in the working directory first, and allows quotes around a folder.
  const searched = windows ? [...(cwd ? [cwd] : []), ...onPath.map((each) => each.replaceAll('"', ''))] : onPath;
  const folders = isPath ? ['.'] : searched.filter(Boolean);
  const names = windows ? withExtensions(command, env) : [command];
  const find = (wanted: string[]) =>
    folders.flatMap((folder) => wanted.map((name) => resolve(cwd ?? '.', folder, name))).find(isProgram);
  // A script with no extension is started by its `#!` line.
  return find(names) ?? (windows ? find([command]) : undefined);
}

/** Beside `npx.cmd` lies a shell script, `npx`, that Windows cannot run. */
function withExtensions(command: string, env: Environment): string[] {
  const extensions = (variable(env, 'PATHEXT') ?? USUAL_EXTENSIONS).toLowerCase().split(';').filter(Boolean);
  const extended = extensions.map((extension) => command + extension);
  return extname(command) ? [command, ...extended] : extended;
}

/** A copy of Windows's environment has `Path`, and no longer ignores case. */
function variable(env: Environment, name: string): string | undefined {
  if (process.platform !== 'win32') return env[name];
  return Object.entries(env).find(([each]) => each.toUpperCase() === name)?.[1];
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch (error) {
    // The Microsoft Store's aliases, such as python.exe, can be run but not examined.
    return process.platform === 'win32' && (error as NodeJS.ErrnoException).code === 'EACCES';
  }
}
