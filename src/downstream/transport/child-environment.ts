import { delimiter, dirname } from 'node:path';
import type { Environment } from '../../config/locations.js';
import { loginVariables } from '../../config/login-shell.js';
import { findProgram, USUAL_EXTENSIONS } from './find-program.js';

/** Enough to find programs, a home, a locale, the network, the desktop and a container engine. Everything else may be a secret of ours. */
const SAFE = new RegExp(
  `^(?:${[
    'PATH|HOME|USER|LOGNAME|SHELL|TERM|TMPDIR|TZ|LANG|LANGUAGE|LC_[A-Z]+|XDG_(?:CONFIG|DATA|CACHE|STATE)_HOME|XDG_RUNTIME_DIR',
    '(?:HTTPS?|NO)_PROXY|NODE_EXTRA_CA_CERTS|SSL_CERT_(?:FILE|DIR)|(?:REQUESTS|CURL)_CA_BUNDLE',
    'DISPLAY|WAYLAND_DISPLAY|XAUTHORITY|DBUS_SESSION_BUS_ADDRESS|XDG_(?:SESSION_TYPE|CURRENT_DESKTOP|DATA_DIRS|CONFIG_DIRS)',
    'WSL_DISTRO_NAME|WSL_INTEROP|DOCKER_(?:HOST|CONTEXT|CONFIG|CERT_PATH|TLS_VERIFY)|CONTAINER_(?:HOST|CONNECTION)',
    'APPDATA|LOCALAPPDATA|HOMEDRIVE|HOMEPATH|USERNAME|USERPROFILE|SYSTEMDRIVE|SYSTEMROOT|WINDIR|COMSPEC|PATHEXT',
    'TEMP|TMP|PROGRAMFILES|PROGRAMFILES\\(X86\\)|PROGRAMDATA|PROCESSOR_ARCHITECTURE',
    'PROGRAMW6432|COMMONPROGRAMFILES|ALLUSERSPROFILE|COMPUTERNAME|USERDOMAIN|NUMBER_OF_PROCESSORS|OS',
  ].join('|')})$`,
  'i',
);

/** The safe part of our environment with the server's own on top, and a `PATH` on which `command` is found. */
export async function childEnvironment(
  command: string,
  own: Environment,
  ours: Environment,
): Promise<Record<string, string>> {
  const windows = process.platform === 'win32';
  const env = new Map<string, string>();
  for (const [name, value] of [...Object.entries(ours).filter(([each]) => SAFE.test(each)), ...Object.entries(own)]) {
    // Windows ignores case, so the server's `Temp` must replace our `TEMP`.
    const key = windows && SAFE.test(name) ? name.toUpperCase() : name;
    if (value === undefined) env.delete(key);
    else env.set(key, value);
  }
  if (windows) addWindowsDefaults(env);

  // A desktop app hands us a bare PATH. Node's folder is always added, for scripts that begin `env node`.
  const folders = new Set([...(env.get('PATH')?.split(delimiter) ?? []), dirname(process.execPath)]);
  if (!windows && !command.includes('/') && !findProgram(command, { PATH: [...folders].join(delimiter) })) {
    for (const folder of (await loginVariables(ours)).PATH?.split(delimiter) ?? []) folders.add(folder);
  }
  return Object.fromEntries(env.set('PATH', [...folders].filter(Boolean).join(delimiter)));
}

/** All of our environment but what is meant for us alone, such as the master key. */
export function inheritable(ours: Environment): Environment {
  return Object.fromEntries(Object.entries(ours).filter(([name]) => !/^TRUNKLINE_/i.test(name)));
}

/** Hosts leave these out. Without PROGRAMDATA, OpenSSH exits with 255 and says nothing. */
function addWindowsDefaults(env: Map<string, string>): void {
  const defaults = {
    PROGRAMDATA: `${env.get('SYSTEMDRIVE') ?? 'C:'}\\ProgramData`,
    COMSPEC: `${env.get('SYSTEMROOT') ?? 'C:\\Windows'}\\System32\\cmd.exe`,
    PATHEXT: USUAL_EXTENSIONS,
  };
  for (const [name, value] of Object.entries(defaults)) if (!env.has(name)) env.set(name, value);
}
