import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import ssh2 from 'ssh2';
import type { Environment } from '../config/locations.js';
import { loginVariables } from '../config/login-shell.js';
import { within } from '../lifetime/deadline.js';
import { expandGlob } from './expand-glob.js';

/** The search is a part of the handshake, which has a time limit of its own. */
const SHELL_TIMEOUT = 8000;
const AGENT_TIMEOUT = 2000;
/** The agents of systemd's units, GNOME and GnuPG. */
const IN_RUNTIME_FOLDER = ['ssh-agent.socket', 'openssh_agent', 'gcr/ssh', 'keyring/ssh', 'gnupg/S.gpg-agent.ssh'];
/** OpenSSH's own since 10.1, and 1Password's. Forwarded agents are left out, since they may be another person's. */
const IN_HOME = ['.ssh/agent/s.*.agent.*', '.1password/agent.sock'];

/** The first of the user's SSH agents that holds a key, for when the host gave us no `SSH_AUTH_SOCK`. */
export async function findAgent(env: Environment): Promise<string | undefined> {
  const runtimeFolder = env.XDG_RUNTIME_DIR || `/run/user/${String(process.getuid?.())}`;
  const candidates = [
    (await within(SHELL_TIMEOUT, loginVariables(env)))?.SSH_AUTH_SOCK,
    process.platform === 'darwin' ? await askLaunchd() : undefined,
    ...IN_RUNTIME_FOLDER.map((path) => join(runtimeFolder, path)),
    ...IN_HOME.flatMap((path) => expandGlob(join(homedir(), path))),
  ];
  for (const path of candidates) if (path && isOwnSocket(path) && (await holdsKeys(path))) return path;
  return undefined;
}

function askLaunchd(): Promise<string> {
  return new Promise((resolve) => {
    execFile('/bin/launchctl', ['getenv', 'SSH_AUTH_SOCK'], { timeout: AGENT_TIMEOUT }, (_, output) =>
      resolve(output.trim()),
    );
  });
}

function isOwnSocket(path: string): boolean {
  try {
    const stats = statSync(path);
    return stats.isSocket() && stats.uid === process.getuid?.();
  } catch {
    return false;
  }
}

function holdsKeys(path: string): Promise<boolean | undefined> {
  const answer = new Promise<boolean>((resolve) =>
    ssh2.createAgent(path).getIdentities((_, keys) => resolve(Boolean(keys?.length))),
  );
  return within(AGENT_TIMEOUT, answer);
}
