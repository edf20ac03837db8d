import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { parse } from 'yaml';
import { ConfigDraft } from '../../src/config/edit/config-draft.ts';
import { findLocations } from '../../src/config/locations.ts';
import { linkEdits } from '../../src/hosts/links.ts';
import { planLink } from '../../src/hosts/plan-link.ts';
import { RAW } from '../support/paths.js';
import { world } from '../support/world.js';

/** A home in which `npx` starts the raw server, and says what it was given in `npx.log`. */
export function newcomer() {
  const here = world();
  here.write(
    'bin/npx',
    `#!/bin/sh\nprintf '%s\\n' "$@" "KEY=$API_KEY" >> '${here.path('npx.log')}'\nexec '${process.execPath}' '${RAW}'\n`,
    { mode: 0o755 },
  );
  Object.assign(here.env, { PATH: `${here.path('bin')}:${here.env.PATH}`, OLLAMA_HOST: 'none://' });
  return here;
}

export const textOf = (file) => readFileSync(file, 'utf8');
export const locationsOf = (here) => findLocations(undefined, here.env);
export const configOf = (here) => parse(textOf(here.configFile));

/** The edits by which `link` would have a host start `command`. */
export async function editsToLink(here, host, command, draft = new ConfigDraft(locationsOf(here), here.env)) {
  return linkEdits(host, command, planLink(host, draft, await draft.check()), locationsOf(here));
}

/** `answer` gets a request's URL and headers, and gives text, JSON or a status. */
export async function webServer(here, answer) {
  const asked = [];
  const server = createServer((request, response) => {
    const url = new URL(request.url, 'http://localhost');
    asked.push(url);
    const body = answer(url, request.headers);
    if (typeof body === 'number') response.writeHead(body).end();
    else response.end(typeof body === 'string' ? body : JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => (server.closeAllConnections(), server.close());
  here.defer(close);
  return { url: `http://127.0.0.1:${server.address().port}`, asked, close };
}

/** An entry of the official registry. */
export const npm = (name, more) => ({
  server: {
    name,
    description: `About ${name}`,
    packages: [{ registryType: 'npm', identifier: 'pkg', version: '1.0.0', ...more }],
  },
});
