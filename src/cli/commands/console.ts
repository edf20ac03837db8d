import { consoleLink } from '../../auth/console-tickets.js';
import { findLocations } from '../../config/locations.js';
import { UsageError } from '../../config/problems.js';
import { runningGateways } from '../../store/running-gateways.js';
import type { GatewayReport } from '../../wiring/gateway-report.js';
import { print, printJson } from '../output.js';
import type { CommonOptions } from '../program.js';
import { withState } from '../with-state.js';

export default async function consoleCommand({ config, json }: CommonOptions, given?: string): Promise<void> {
  if (given !== undefined && !/^https?:$/.test(URL.parse(given)?.protocol ?? ''))
    throw new UsageError('Expected a URL that begins http:// or https://.');
  const link = await withState(config, async (store, audit) => {
    const running = await runningGateways<GatewayReport>(store.db, findLocations(config, process.env).configFile);
    const address = given ?? running.find(({ url }) => url)?.url;
    if (address === undefined)
      throw new Error('No gateway is serving HTTP on this configuration. Start one: trunkline serve');
    audit.add('console link created');
    return consoleLink(store, new URL(address).origin);
  });
  if (json) printJson({ link });
  else print(link);
}
