import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/trunkline.js');
/** Where bundle-servers.js puts test/fixtures/kit and the official servers. */
export const BUNDLES = join(ROOT, 'node_modules/.cache/trunkline-test-servers');
export const KIT = join(BUNDLES, 'kit.js');
export const RAW = join(ROOT, 'test/fixtures/raw-server.js');

/** Entries for a configuration's `mcpServers`. */
export const kit = (era, extra) => ({ command: process.execPath, args: [KIT, era, 'stdio'], ...extra });
export const raw = (options = {}, extra) => ({
  command: process.execPath,
  args: [process.env.VITEST ? join(BUNDLES, 'raw-server.js') : RAW, JSON.stringify(options)],
  ...extra,
});
export const official = (name, ...args) => ({
  command: process.execPath,
  args: [join(BUNDLES, `${name}.js`), ...args],
});
