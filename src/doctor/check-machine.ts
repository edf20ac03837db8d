import { once } from 'node:events';
import { statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { findingsOf, type Finding } from './finding.js';

export const RIGHT_KEY = 'Set TRUNKLINE_MASTER_KEY to the right key, or put its master.key back in the state folder.';

/** `ours` are the URLs of the gateways that are running. */
export async function checkPort(port: number, ours: readonly string[]): Promise<Finding> {
  const { ok, warning } = findingsOf('ports');
  if (ours.some((url) => URL.parse(url)?.port === String(port))) return ok(`Trunkline is serving on port ${port}.`);
  const listener = createServer().listen(port, '127.0.0.1');
  try {
    await once(listener, 'listening');
    return ok(`Port ${port} is free.`);
  } catch (error) {
    return warning(
      `Port ${port} cannot be used (${String((error as NodeJS.ErrnoException).code)}).`,
      'Stop what is listening there, or use: trunkline serve --port NUMBER',
    );
  } finally {
    listener.close();
  }
}

export function checkState(folder: string, fault: string | undefined, keyFault?: string): Finding {
  const { ok, warning, error } = findingsOf('state');
  if (fault)
    return error(fault, `Follow the advice above. If there is none, make ${folder} writable and free some space.`);
  if (keyFault) return error(keyFault, RIGHT_KEY);
  const key = join(folder, 'master.key');
  const isOpen = process.platform !== 'win32' && ((statSync(key, { throwIfNoEntry: false })?.mode ?? 0) & 0o077) !== 0;
  return isOpen
    ? warning('Other users can read the master key.', `chmod 600 ${key}`)
    : ok(`The state in ${folder} opens.`);
}
