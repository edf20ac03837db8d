import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter } from 'node:path';

/** Opens a web address with `$BROWSER`, else with the system's choice. Any other scheme could start any program. */
export async function openBrowser(address: string): Promise<void> {
  const { href, protocol } = new URL(address);
  if (!/^https?:$/.test(protocol)) throw new Error(`${protocol} is not a web address`);
  const browser = process.env.BROWSER?.split(delimiter)[0]?.trim();
  if (!browser) {
    const child = await (await import('open')).default(href);
    if (child.pid === undefined) await once(child, 'spawn');
    return;
  }
  const [command = '', ...words] = existsSync(browser) ? [browser] : browser.split(/\s+/);
  const args = words.includes('%s') ? words.map((word) => (word === '%s' ? href : word)) : [...words, href];
  // Under `connect` our stdout is the protocol's.
  const child = spawn(command, args, { stdio: 'ignore', detached: true });
  child.unref();
  await once(child, 'spawn');
}
