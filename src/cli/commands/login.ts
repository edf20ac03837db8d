import { createInterface } from 'node:readline';
import { createApp, type App } from '../../app.js';
import type { HttpLaunch } from '../../config/launch.js';
import { UsageError } from '../../config/problems.js';
import { signInLocally } from '../../downstream/sign-in/local-sign-in.js';
import { isUnattended } from '../../downstream/sign-in/records.js';
import { usesSignIn } from '../../downstream/sign-in/sign-ins.js';
import { signOut, type SignOut } from '../../downstream/sign-in/sign-out.js';
import { checkServerName } from '../check-names.js';
import { readOAuthOption } from '../oauth-option.js';
import { print, warn } from '../output.js';
import type { CommonOptions } from '../program.js';

export default async function login(
  { config, browser, forget, oauth }: CommonOptions & { browser: boolean; forget?: boolean; oauth?: string },
  target: string,
): Promise<void> {
  const url = /^https?:\/\//i.test(target) ? URL.parse(target) : null;
  if (!url && oauth !== undefined)
    throw new UsageError('--oauth goes with a URL. A configured server has the key "oauth" in its entry.');
  const name = url?.host ?? target;
  const inline = url && { mcpServers: { [name]: { url: target, ...readOAuthOption(oauth) } } };
  const app = await createApp({ config, logLevel: 'error', ...(inline && { inline }) });
  try {
    const keyFault = url ? await app.storedKeyFault() : app.parts.keyFault;
    if (keyFault) throw new UsageError(keyFault);
    const launch = { ...launchOf(app, name), entry: url ? undefined : name };
    const parts = app.parts.servers.signIns();
    if (forget) {
      const outcome = await signOut(launch, parts);
      if (outcome.revocations.length === 0) return print(`Nobody was signed in to ${name}.`);
      app.parts.audit.add('signed out of a server', { server: name });
      print(`Signed out of ${name}.`);
      return warnOfLeftovers(outcome);
    }
    if (!usesSignIn(launch))
      throw new UsageError(`"${name}" has an Authorization header, or "oauth: false". Remove that to sign in.`);
    if (await signInLocally(launch, parts, { tell: warn, paste: browser ? undefined : paste })) {
      app.parts.audit.add('signed in to a server', { server: name });
      return print(`Signed in to ${name}.`);
    }
    print(`${name} needs no sign-in${isUnattended(launch) ? ': it uses its client credentials' : ''}.`);
  } finally {
    await app.close();
  }
}

function warnOfLeftovers({ revocations, othersRemain }: SignOut): void {
  const advice = 'They are deleted here, but stay valid until they expire or you revoke them in your account there.';
  for (const revocation of revocations) {
    if (revocation.kind === 'failed') warn(`${revocation.error.message} ${advice}`);
    if (revocation.kind === 'unsupported') warn(`The server offers no way to revoke tokens. ${advice}`);
  }
  if (othersRemain) warn('Another sign-in to the same URL remains. `trunkline login URL --forget` ends them all.');
}

function launchOf({ config }: App, name: string): HttpLaunch {
  checkServerName(name, config);
  const server = config.servers.find((each) => each.name === name);
  if (!server || !('launch' in server))
    throw new UsageError(`The server "${name}" is disabled. ${server?.reason ?? 'Enable it first.'}`);
  if (server.launch.kind !== 'http')
    throw new UsageError(`Only a server with a "url" can be signed in to, and "${name}" has none.`);
  return server.launch;
}

async function paste(): Promise<string> {
  warn('The browser may end on a page that does not load. Paste the address of that page, or the code:');
  for await (const line of createInterface({ input: process.stdin })) if (line.trim()) return line;
  throw new Error('The input ended, and nothing was pasted.');
}
