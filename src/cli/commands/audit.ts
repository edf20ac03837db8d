import { print } from '../output.js';
import type { CommonOptions } from '../program.js';
import { withState } from '../with-state.js';

export default async function audit({ config, json, lines }: CommonOptions & { lines: number }): Promise<void> {
  for (const entry of await withState(config, (_, log) => log.latest(lines))) {
    const { at, event, ...details } = entry;
    print(
      json
        ? JSON.stringify(entry)
        : [at, event, ...Object.entries(details).map(([name, value]) => `${name}=${JSON.stringify(value)}`)].join(' '),
    );
  }
}
