import { setTimeout as sleep } from 'node:timers/promises';
import { World } from '../support/world.js';

/** Whether `holds` came true within `timeout` ms. */
export async function comesTrue(holds, timeout = 30_000) {
  for (const deadline = performance.now() + timeout; !holds(); await sleep(25))
    if (performance.now() > deadline) return false;
  return true;
}

/** A world that works outside Vitest, on whose timers the plain one waits for output. */
export class SoakWorld extends World {
  spawn(...details) {
    const started = super.spawn(...details);
    const printed = async (pattern) => {
      if (!(await comesTrue(() => pattern.test(started.output()))))
        throw new Error(`No ${pattern} in: ${started.output()}`);
    };
    return { ...started, printed };
  }
}
