import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT } from '../support/paths.js';
import { NODE_22, requires, TOOLS } from '../support/requirements.js';
import { world } from '../support/world.js';

const RUNNER = join(TOOLS, '@modelcontextprotocol/conformance');
const DRIVER = join(ROOT, 'test/fixtures/conformance-client.js');
const required = (revision) => parse(readFileSync(join(RUNNER, `requirements/${revision}.yaml`), 'utf8')).client;
const AT_ONCE = 3;

/** The runner starts all of its scenarios together, and some measure time. Once all are up, each has its turn. */
async function turnstile(here, count) {
  const queue = [];
  let arrived = 0;
  const server = createServer((socket) => {
    queue.push(socket);
    if (++arrived === count) for (const first of queue.slice(0, AT_ONCE)) first.write('go');
    socket.on('error', () => {}).resume();
    socket.on('close', () => {
      const place = queue.indexOf(socket);
      queue.splice(place, 1);
      if (place < AT_ONCE) queue[AT_ONCE - 1]?.write('go');
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  here.defer(() => server.close());
  return String(server.address().port);
}

/** Runs scenarios against `trunkline connect`, and gives each one's checks. */
async function runScenarios(revision, scenarios) {
  const here = world();
  const command = `"${process.execPath}" "${DRIVER}"`;
  const options = ['--command', command, '--requirements', revision, '--timeout', '150000', '-o', here.path('out')];
  await execa(NODE_22, [join(RUNNER, 'dist/index.js'), 'client', ...options], {
    env: {
      ...here.env,
      REVISION: revision,
      SCENARIOS: scenarios.join(' '),
      TURNSTILE: await turnstile(here, scenarios.length),
    },
    extendEnv: false,
    reject: false,
  });
  const files = readdirSync(here.path('out'), { recursive: true }).filter((file) => file.endsWith('checks.json'));
  return Object.fromEntries(
    files.map((file) => [
      /^(.*)-\d{4}-\d\d-\d\dT/.exec(dirname(file).replaceAll('\\', '/'))[1],
      JSON.parse(readFileSync(here.path(`out/${file}`), 'utf8')),
    ]),
  );
}

describe('the official conformance runner, with the gateway as its client', () => {
  requires(NODE_22, 'the conformance runner needs Node 22');

  test.each([
    { revision: '2025-11-25', count: 18, extensions: [] },
    { revision: '2026-07-28', count: 32, extensions: ['auth/client-credentials-basic', 'auth/client-credentials-jwt'] },
  ])('passes $count scenarios of $revision', { timeout: 180_000 }, async ({ revision, count, extensions }) => {
    expect(required(revision)).toHaveLength(count);
    const scenarios = [...required(revision), ...extensions];
    const results = await runScenarios(revision, scenarios);
    const faults = scenarios.flatMap((scenario) => {
      const checks = results[scenario] ?? [];
      if (!checks.some(({ status }) => status === 'SUCCESS'))
        checks.push({ status: 'FAILURE', errorMessage: 'No check passed.' });
      return checks
        .filter(({ status }) => status === 'FAILURE' || status === 'WARNING')
        .map(({ id, errorMessage, description }) => `${scenario} ${id}: ${errorMessage ?? description}`);
    });
    expect(faults).toEqual([]);
  });
});
