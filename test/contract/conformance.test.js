import { describe, expect, test } from 'vitest';
import { kit } from '../support/paths.js';
import { NODE_22, requires } from '../support/requirements.js';
import { world } from '../support/world.js';
import { faultsAt, NEW, OLD, required } from './conformance-runner.js';

const inBoth = required(OLD).filter((scenario) => required(NEW).includes(scenario));

describe('the official conformance runner', () => {
  requires(NODE_22, 'the conformance runner needs Node 22');

  test.each([
    { revision: OLD, era: 'legacy', scenarios: required(OLD), count: 30 },
    { revision: NEW, era: 'modern', scenarios: required(NEW), count: 37 },
    { revision: OLD, era: 'modern', scenarios: required(OLD), count: 30 },
    { revision: OLD, era: 'both', scenarios: required(OLD), count: 30 },
    { revision: NEW, era: 'legacy', scenarios: [...inBoth, 'caching', 'sep-2164-resource-not-found'], count: 22 },
  ])(
    'passes $count scenarios of $revision, to a server of era $era',
    { timeout: 180_000 },
    async ({ revision, era, scenarios, count }) => {
      const here = world();
      const entry = era === 'both' ? { url: (await here.kit(era, 'http')).url } : kit(era);
      here.configure({ kit: { ...entry, prefix: '' } });
      expect(scenarios).toHaveLength(count);
      expect(await faultsAt(here, (await here.serve()).url, revision, scenarios)).toEqual([]);
    },
  );
});
