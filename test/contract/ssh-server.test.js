import { describe } from 'vitest';
import { kit } from '../support/paths.js';
import { findProgram } from '../support/requirements.js';
import { requiresSshd, startSshd } from '../support/sshd.js';
import { contractSuite } from './contract-suite.js';

const WAYS_OUT = {
  async 'a remote command'(world, era) {
    return kit(era, { ssh: (await startSshd(world)).ssh });
  },
  async "a remote command through the user's OpenSSH"(world, era) {
    return kit(era, { ssh: { ...(await startSshd(world)).ssh, client: 'system' } });
  },
  async 'the session itself'(world, era) {
    const { command, args } = kit(era);
    return {
      ssh: (
        await startSshd(world, {
          settings: [`ForceCommand ${[command, ...args].map((word) => `'${word}'`).join(' ')}`],
        })
      ).ssh,
    };
  },
  async 'HTTP through the connection'(world, era) {
    return { ssh: (await startSshd(world)).ssh, url: (await world.kit(era, 'http')).url };
  },
};

describe.each(Object.keys(WAYS_OUT))('over SSH, to %s', (way) => {
  requiresSshd();
  describe.each([
    { era: 'legacy', way: 'http', sdk: '2.x modern' },
    { era: 'modern', way: 'stdio', sdk: '1.x' },
  ])('of the $era era, from $sdk on $way', ({ era, ...wayIn }) =>
    contractSuite(wayIn, { era, entryIn: (world) => (findProgram('sshd') ? WAYS_OUT[way](world, era) : kit(era)) }),
  );
});
