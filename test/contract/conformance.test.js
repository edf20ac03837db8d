import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { kit } from '../support/paths.js';
import { NODE_22, requires, TOOLS } from '../support/requirements.js';
import { world } from '../support/world.js';

const RUNNER = join(TOOLS, '@modelcontextprotocol/conformance');
const required = (revision) => parse(readFileSync(join(RUNNER, `requirements/${revision}.yaml`), 'utf8')).server;
const [OLD, NEW] = ['2025-11-25', '2026-07-28'];
const inBoth = required(OLD).filter((scenario) => required(NEW).includes(scenario));

/** Runs all of a revision's scenarios through a gateway, and gives each one's checks. */
async function runScenarios(revision, era) {
  const here = world({ kit: kit(era, { prefix: '' }) });
  const { url } = await here.serve();
  await execa(
    NODE_22,
    [join(RUNNER, 'dist/index.js'), 'server', '--url', url, '--requirements', revision, '-o', here.path('out')],
    { reject: false },
  );
  return Object.fromEntries(
    readdirSync(here.path('out')).map((folder) => [
      /^server-(.*)-\d{4}-\d\d-\d\dT/.exec(folder)[1],
      JSON.parse(readFileSync(here.path(`out/${folder}/checks.json`), 'utf8')),
    ]),
  );
}

describe('the official conformance runner', () => {
  requires(NODE_22, 'the conformance runner needs Node 22');

  test.each([
    { revision: OLD, era: 'legacy', scenarios: required(OLD), count: 30 },
    { revision: NEW, era: 'modern', scenarios: required(NEW), count: 37 },
    { revision: OLD, era: 'modern', scenarios: required(OLD), count: 30 },
    { revision: NEW, era: 'legacy', scenarios: [...inBoth, 'caching', 'sep-2164-resource-not-found'], count: 22 },
  ])(
    'passes $count scenarios of $revision, to a $era server',
    { timeout: 180_000 },
    async ({ revision, era, scenarios, count }) => {
      const results = await runScenarios(revision, era);
      expect(scenarios).toHaveLength(count);
      const faults = scenarios.flatMap((scenario) => {
        const checks = results[scenario] ?? [];
        if (!checks.some(({ status }) => status === 'SUCCESS'))
          checks.push({ status: 'FAILURE', errorMessage: 'No check passed.' });
        return checks
          .filter(({ status }) => status === 'FAILURE' || status === 'WARNING')
          .map(({ id, errorMessage }) => `${scenario} ${id}: ${errorMessage}`);
      });
      expect(faults).toEqual([]);
    },
  );
});
