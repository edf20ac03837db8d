import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { parse } from 'yaml';
import { NODE_22, TOOLS } from '../support/requirements.js';

const RUNNER = join(TOOLS, '@modelcontextprotocol/conformance');
export const [OLD, NEW] = ['2025-11-25', '2026-07-28'];
export const required = (revision) => parse(readFileSync(join(RUNNER, `requirements/${revision}.yaml`), 'utf8')).server;

/** Runs all of a revision's server scenarios at a URL, and gives what is wrong in those named. */
export async function faultsAt(here, url, revision, scenarios = required(revision)) {
  const out = here.path(`out-${revision}`);
  await execa(NODE_22, [join(RUNNER, 'dist/index.js'), 'server', '--url', url, '--requirements', revision, '-o', out], {
    reject: false,
  });
  const results = Object.fromEntries(
    readdirSync(out).map((folder) => [
      /^server-(.*)-\d{4}-\d\d-\d\dT/.exec(folder)[1],
      JSON.parse(readFileSync(join(out, folder, 'checks.json'), 'utf8')),
    ]),
  );
  return scenarios.flatMap((scenario) => {
    const checks = results[scenario] ?? [];
    if (!checks.some(({ status }) => status === 'SUCCESS'))
      checks.push({ status: 'FAILURE', errorMessage: 'No check passed.' });
    return checks
      .filter(({ status }) => status === 'FAILURE' || status === 'WARNING')
      .map(({ id, errorMessage }) => `${scenario} ${id}: ${errorMessage}`);
  });
}
