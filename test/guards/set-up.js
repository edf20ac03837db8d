import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { execa } from 'execa';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

/** An entry for `witness-server.js`, whose journal is the world's file `name`. */
export const witness = (world, name, era = 'legacy', more) => ({
  command: process.execPath,
  args: [join(import.meta.dirname, 'witness-server.js'), world.path(name), era],
  timeout: '10m',
  ...more,
});

/** Sends messages to a gateway's SSH port with OpenSSH, and settles when they have been answered. */
export function sshInto(world, port, key, messages) {
  const options = [
    `UserKnownHostsFile=${world.path('known')}`,
    'StrictHostKeyChecking=accept-new',
    'IdentitiesOnly=yes',
    'BatchMode=yes',
  ];
  const args = ['-F', 'none', '-T', ...options.flatMap((option) => ['-o', option]), '-p', port, '-i', key.file];
  return execa('ssh', [...args, 'mcp@127.0.0.1'], {
    input: messages.map((message) => `${JSON.stringify(message)}\n`).join(''),
    reject: false,
    env: world.env,
    extendEnv: false,
  });
}

/** Gives the `auth.jwt` settings of an identity provider on loopback, and a way to get its tokens. */
export async function startIssuer(world) {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const keySet = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  const server = createServer((_, response) => response.end(keySet));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => server.close());
  const jwt = {
    issuer: 'https://id.example',
    audience: 'trunkline',
    jwksUrl: `http://127.0.0.1:${server.address().port}/`,
  };
  const tokenFor = (sub) =>
    new SignJWT({ iss: jwt.issuer, aud: jwt.audience, sub, exp: Date.now() / 1000 + 600 })
      .setProtectedHeader({ alg: 'ES256' })
      .sign(privateKey);
  return { jwt, tokenFor };
}
