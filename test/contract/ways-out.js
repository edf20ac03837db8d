import { describe } from 'vitest';
import { kit } from '../support/paths.js';
import { contractSuite, WAYS_IN } from './contract-suite.js';

/** Runs the contract suite for every way in, to a server of this era on each of the transports. */
export function describeWaysOut(era, transports) {
  describe.each(transports)(`to a ${era} server on %s`, (transport) => {
    const entryIn = async (world) =>
      transport === 'stdio' ? kit(era) : { url: (await world.kit(era, transport)).url };
    describe.each(WAYS_IN)('from $sdk on $way', (wayIn) => contractSuite(wayIn, { era, entryIn }));
  });
}
