import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/trunkline.js');
export const KIT = join(ROOT, 'test/fixtures/kit/server.js');
export const RAW = join(ROOT, 'test/fixtures/raw-server.js');

/** Entries for a configuration's `mcpServers`. */
export const kit = (era, extra) => ({ command: process.execPath, args: [KIT, era, 'stdio'], ...extra });
export const raw = (options = {}, extra) => ({
  command: process.execPath,
  args: [RAW, JSON.stringify(options)],
  ...extra,
});
export const official = (name, ...args) => ({
  command: process.execPath,
  args: [join(ROOT, `node_modules/@modelcontextprotocol/server-${name}/dist/index.js`), ...args],
});
