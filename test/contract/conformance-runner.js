import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { parse } from 'yaml';
import { NODE_22, TOOLS } from '../support/requirements.js';

const RUNNER = join(TOOLS, '@modelcontextprotocol/conformance');
export const OLD = '2025-11-25';
export const NEW = '2026-07-28';
export const required = (revision) => parse(readFileSync(join(RUNNER, `requirements/${revision}.yaml`), 'utf8')).server;

/** This scenario listens to each stream for as little as 500 ms, and a busy machine can miss that. */
const HURRIED = 'server-stateless';
const SILENCE = /failed to (?:receive|yield|open|return)|but no \S+ arrived/i;
const RERUNS = 2;

/** Runs all of a revision's server scenarios at a URL, and gives what is wrong in those named. */
export async function faultsAt(here, url, revision, scenarios = required(revision)) {
  const results = await run(here, url, '--requirements', revision);
  for (
    let count = 0;
    count < RERUNS && scenarios.includes(HURRIED) && heardNothing(faultsIn(results, HURRIED));
    count++
  )
    Object.assign(results, await run(here, url, '--scenario', HURRIED, '--spec-version', revision));
  return scenarios.flatMap((scenario) => faultsIn(results, scenario));
}

/** A wrong answer is never tried again. */
const heardNothing = (faults) => faults.length > 0 && faults.every((fault) => SILENCE.test(fault));

async function run(here, url, ...options) {
  const out = mkdtempSync(here.path('out-'));
  await execa(NODE_22, [join(RUNNER, 'dist/index.js'), 'server', '--url', url, ...options, '-o', out], {
    reject: false,
  });
  return Object.fromEntries(
    readdirSync(out).map((folder) => [
      /^server-(.*)-\d{4}-\d\d-\d\dT/.exec(folder)[1],
      JSON.parse(readFileSync(join(out, folder, 'checks.json'), 'utf8')),
    ]),
  );
}

function faultsIn(results, scenario) {
  const checks = results[scenario] ?? [];
  const faults = checks
    .filter(({ status }) => status === 'FAILURE' || status === 'WARNING')
    .map(({ id, errorMessage }) => `${scenario} ${id}: ${errorMessage}`);
  return checks.some(({ status }) => status === 'SUCCESS') ? faults : [...faults, `${scenario}: No check passed.`];
}
