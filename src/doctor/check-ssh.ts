import type { Environment } from '../config/locations.js';
import type { SshSettings } from '../config/ssh-schema.js';
import { ProcessTable } from '../downstream/transport/process-table.js';
import { SshLinks } from '../downstream/transport/ssh-links.js';
import { messageOf } from '../text/message-of.js';
import { findingsOf, type Finding } from './finding.js';

/** What a host such as Claude Desktop or Codex hands to its servers, and the folder that we would guess. */
const HOST_VARIABLES = ['HOME', 'LOGNAME', 'PATH', 'SHELL', 'TERM', 'USER', 'XDG_RUNTIME_DIR'];

/** Signs in again without this terminal's agent, for a server that works with it. */
export async function checkSshAsHost(name: string, ssh: SshSettings, env: Environment): Promise<Finding[]> {
  const links = new SshLinks({
    processes: new ProcessTable(() => Infinity),
    env: Object.fromEntries(HOST_VARIABLES.map((variable) => [variable, env[variable]])),
  });
  try {
    await links.trySignIn(ssh);
    return [];
  } catch (error) {
    return [
      findingsOf('servers').warning(
        `"${name}" works in this terminal, but not under a host that passes on no SSH_AUTH_SOCK: ${messageOf(error)}.`,
        'Export SSH_AUTH_SOCK in your shell\'s profile, name the agent\'s socket as IdentityAgent in ~/.ssh/config, or give the server an "identityFile".',
      ),
    ];
  } finally {
    links.pool.close();
  }
}
