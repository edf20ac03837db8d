import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { execa } from 'execa';
import type { Environment } from '../../config/locations.js';

/** Enough to find programs, a home, a locale and the network. Everything else may be a secret of ours. */
const SAFE = new RegExp(
  `^(?:${[
    'PATH|HOME|USER|LOGNAME|SHELL|TERM|TMPDIR|TZ|LANG|LANGUAGE|LC_[A-Z]+|XDG_(?:CONFIG|DATA|CACHE|STATE)_HOME|XDG_RUNTIME_DIR',
    '(?:HTTPS?|NO)_PROXY|NODE_EXTRA_CA_CERTS|SSL_CERT_(?:FILE|DIR)',
    'APPDATA|LOCALAPPDATA|HOMEDRIVE|HOMEPATH|USERNAME|USERPROFILE|SYSTEMDRIVE|SYSTEMROOT|WINDIR|COMSPEC|PATHEXT',
    'TEMP|TMP|PROGRAMFILES|PROGRAMFILES\\(X86\\)|PROGRAMDATA|PROCESSOR_ARCHITECTURE',
  ].join('|')})$`,
  'i',
);

const MARK = '<path>';
let loginPath: Promise<string[]> | undefined;

/** The safe part of our environment with the server's own on top, and a `PATH` on which `command` is found. */
export async function childEnvironment(
  command: string,
  own: Environment,
  ours: Environment,
): Promise<Record<string, string>> {
  const windows = process.platform === 'win32';
  const env = new Map<string, string>();
  for (const [name, value] of [...Object.entries(ours).filter(([each]) => SAFE.test(each)), ...Object.entries(own)]) {
    const key = windows && /^path$/i.test(name) ? 'PATH' : name;
    if (value === undefined) env.delete(key);
    else env.set(key, value);
  }

  // A desktop app hands us a bare PATH. Node's folder is always added, for scripts that begin `env node`.
  const folders = new Set([...(env.get('PATH')?.split(delimiter) ?? []), dirname(process.execPath)]);
  if (!windows && !command.includes('/') && !findProgram(command, [...folders].join(delimiter))) {
    for (const folder of await (loginPath ??= askLoginShell(ours))) folders.add(folder);
  }
  return Object.fromEntries(env.set('PATH', [...folders].filter(Boolean).join(delimiter)));
}

export function findProgram(command: string, path = ''): string | undefined {
  const name = process.platform === 'win32' ? `${command}.exe` : command;
  return path
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(isProgram);
}

async function askLoginShell(env: Environment): Promise<string[]> {
  // Version managers set themselves up only in an interactive shell, which may print anything around our line.
  const { stdout } = await execa(env.SHELL ?? '/bin/sh', ['-ilc', `echo '${MARK}'; /usr/bin/printenv PATH`], {
    reject: false,
    stdin: 'ignore',
    stderr: 'ignore',
    detached: true,
    timeout: 5000,
    killSignal: 'SIGKILL',
  });
  return (stdout as string | undefined)?.split(`${MARK}\n`)[1]?.split('\n')[0]?.split(delimiter) ?? [];
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
