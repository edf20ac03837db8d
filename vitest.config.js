import { defaultExclude, defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** The folders of test/ that `npm run test:slow` runs. `npm test` runs all the others. */
const SLOW_SUITES = [
  'cluster',
  'console',
  'contract',
  'fuzz',
  'guards',
  'hosts',
  'limits',
  'processes',
  'public',
  'set-up',
  'sign-in',
  'soak',
  'ssh',
  'wine',
];

const ALL_FILES = ['test/**/*.test.js'];
const SLOW_FILES = SLOW_SUITES.map((folder) => `test/${folder}/**/*.test.js`);

/** What each `--mode` runs. With no mode, any test file can be named. */
const MODES = {
  quick: { include: ALL_FILES, exclude: [...defaultExclude, ...SLOW_FILES] },
  slow: { include: SLOW_FILES },
  install: { include: ['test/install.check.js'] },
};

/** Files that take long for their size. */
const STARTS_FIRST = /\/test\/(?:contract|console|hosts|soak|wine)\/|\/(?:eras|server-faults)\.test/;

/** With no earlier run to go by, Vitest starts the largest files first, and would end on a slow one alone. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => STARTS_FIRST.test(b.moduleId) - STARTS_FIRST.test(a.moduleId));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    ...(MODES[mode] ?? { include: ALL_FILES }),
    globalSetup: 'test/support/bundle-servers.js',
    // A worker imports the SDKs once, and not for every file. What a test changes is in its own world.
    isolate: false,
    // Node reads these certificates at every start, which doubles it, and no test leaves this machine.
    env: mode === 'install' ? {} : { NODE_EXTRA_CA_CERTS: '' },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most tests wait on other processes, so a small machine has room for more workers than cores.
    maxWorkers: 4,
    sequence: { sequencer: SlowFirst },
  },
}));
