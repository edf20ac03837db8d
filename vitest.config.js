import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** Files that take long for their size. */
const SLOW = /\/(?:contract|ssh|processes|console|cluster|limits|soak)\/|\/(?:eras|server-faults)\.test/;

/** With no earlier run to go by, Vitest starts the largest files first, and would end on a slow one alone. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => SLOW.test(b.moduleId) - SLOW.test(a.moduleId));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'install' ? 'test/install.check.js' : 'test/**/*.test.js'],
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
