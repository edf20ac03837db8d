import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'install' ? 'test/install.check.js' : 'test/**/*.test.js'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most tests wait on other processes, so a small machine has room for more workers than cores.
    maxWorkers: 3,
  },
}));
