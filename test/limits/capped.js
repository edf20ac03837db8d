import { readFileSync } from 'node:fs';
import { CLI } from '../support/paths.js';
import { findProgram, requires } from '../support/requirements.js';

export const MIB = 2 ** 20;

export const requiresCap = () => requires(findProgram('prlimit'), 'this needs prlimit, to cap memory');

/** Starts a command of the product with this many MiB to write to, buffers included. Half may be V8's heap. */
export function capped(world, mebibytes, args) {
  const node = [process.execPath, `--max-old-space-size=${mebibytes / 2}`];
  const started = world.spawn('prlimit', [`--data=${mebibytes * MIB}`, '--core=0', ...node, CLI, ...args]);
  const peak = () => Math.round(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${started.pid}/status`, 'utf8'))[1] / 1024);
  return { ...started, peak };
}

export async function serveCapped(world, mebibytes) {
  const started = capped(world, mebibytes, ['serve', '--port', '0']);
  return { ...started, url: await started.printed(/http:\/\/\S+\/mcp/) };
}
