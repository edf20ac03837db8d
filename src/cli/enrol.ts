import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ssh2 from 'ssh2';
import { ownKey } from '../auth/ssh-keys.js';
import { findLocations } from '../config/locations.js';
import { UsageError } from '../config/problems.js';
import { isLoopbackName } from '../protocol/loopback.js';
import { fingerprintOf } from '../ssh/known-hosts.js';
import { messageOf } from '../text/message-of.js';

/** Registers a key with an m2m-style key service, and learns the host's key from it. With no identity, we use one of our own. */
export async function enrol(
  service: string,
  identity: string | undefined,
): Promise<{ identityFile: string; hostKey: string }> {
  const url = URL.parse(service);
  if (!url || !(url.protocol === 'https:' || (url.protocol === 'http:' && isLoopbackName(url.hostname))))
    throw new UsageError("The key service must be https://, or on loopback: the host's key is taken from it.");
  const identityFile = identity ?? join(findLocations(undefined, process.env).stateFolder, 'ssh_client_key');
  const publicLine =
    identity === undefined ? ownKey(identityFile).publicLine : readFileSync(`${identity}.pub`, 'utf8').trim();

  const ask = async (path: string, body?: object) => {
    const sending = body && {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    const response = await fetch(new URL(path, url), {
      ...sending,
      redirect: 'error',
      signal: AbortSignal.timeout(15_000),
    }).catch((error: unknown) => {
      throw new Error(`The key service cannot be reached: ${messageOf((error as Error).cause ?? error)}`);
    });
    const answer = (await response.json().catch(() => ({}))) as Record<string, unknown>;
    if (!response.ok)
      throw new Error(
        `The key service answered ${response.status}. ${typeof answer.error === 'string' ? answer.error : ''}`,
      );
    return answer;
  };
  await ask('/register', { client_pub_key: publicLine, invitation: process.env.TRUNKLINE_INVITATION });
  const hostKey = ssh2.utils.parseKey(String((await ask('/server_pub_key')).server_pub_key));
  if (hostKey instanceof Error) throw new Error("The key service gave no key of the host's.");
  return { identityFile, hostKey: fingerprintOf(hostKey.getPublicSSH()) };
}
