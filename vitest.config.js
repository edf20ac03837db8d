import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'install' ? 'test/install.check.js' : 'test/**/*.test.js'],
    globalSetup: 'test/support/bundle-servers.js',
    // A worker imports the SDKs once, and not for every file. What a test changes is in its own world.
    isolate: false,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most tests wait on other processes, so a small machine has room for more workers than cores.
    maxWorkers: 3,
  },
}));
