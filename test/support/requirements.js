import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeEach } from 'vitest';
import { ROOT } from './paths.js';

/** Skips the enclosing suite's tests, with the reason, if `found` is missing. In CI they fail instead. */
export function requires(found, reason) {
  beforeEach((context) => {
    if (found) return;
    if (process.env.CI) throw new Error(`Required in CI: ${reason}`);
    context.skip(reason);
  });
}

export function findProgram(name) {
  return [...process.env.PATH.split(delimiter), '/usr/sbin'].map((folder) => join(folder, name)).find(existsSync);
}

export const TOOLS = join(ROOT, 'test/tools/node_modules');

export const NODE_22 =
  Number.parseInt(process.versions.node) >= 22
    ? process.execPath
    : [join(TOOLS, `node-${process.platform}-${process.arch}/bin/node`)].find(existsSync);
