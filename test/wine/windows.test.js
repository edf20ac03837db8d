// Each file in scenarios/ is a node:test suite that Windows's Node runs under Wine.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { requires } from '../support/requirements.js';
import { missingForWine, Wine } from './wine.js';

const SCENARIOS = join(import.meta.dirname, 'scenarios');
/** Longer than Wine is given, so that a hang still shows its output. */
const TIMEOUT = 490_000;

const missing = await missingForWine();
requires(!missing, `this needs ${missing}`);

let wine;
beforeAll(async () => {
  if (missing) return;
  wine = new Wine();
  await wine.install();
}, TIMEOUT);
afterAll(() => wine?.remove());

test.each(readdirSync(SCENARIOS))('under Wine: %s', { timeout: TIMEOUT }, async (file) => {
  const { exitCode, output } = await wine.node(join(SCENARIOS, file));
  expect(exitCode, output).toBe(0);
  expect(output).toMatch(/^# pass [1-9]/m);
});
