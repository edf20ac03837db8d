import type * as z from 'zod/mini';
import type { Config } from '../../config/load-config.js';
import { withStderr, type ServerStatus } from '../../downstream/server-status.js';
import type { Caller } from '../../gateway/call.js';
import { Redactor } from '../../log/redactor.js';
import { shellQuote } from '../../protocol/shell-quote.js';
import type * as shapes from './shapes.js';

/** Each server, as far as this caller may know it. `origin` is that of a gateway which serves it. */
export function describeServers(
  config: Config,
  statuses: ServerStatus[],
  caller: Caller,
  origin: string,
): z.output<typeof shapes.server>[] {
  const redactor = new Redactor();
  redactor.add(config.secrets);
  return config.servers.map((server) => {
    const own = statuses.find((each) => each.name === server.name);
    const status = own && caller.admin ? withStderr(own, own.stderr ?? []) : own;
    const launch = 'launch' in server ? server.launch : undefined;
    const address = URL.parse(
      (launch?.kind === 'openapi' ? launch.baseUrl : launch?.kind === 'http' && !launch.ssh && launch.url) || '',
    );
    const words =
      launch && 'args' in launch
        ? ['image' in launch ? launch.image : (launch.command ?? ''), ...launch.args]
        : undefined;
    const application = 'launch' in server ? server.application : undefined;
    // An application registers its address so that other gateways can find it.
    const showsUrl = address && (caller.admin || application !== undefined);
    return {
      name: server.name,
      prefix: server.prefix,
      kind: launch?.kind ?? 'disabled',
      state: status?.state ?? 'idle',
      tools: status?.tools ?? 0,
      error: status?.error,
      needsLogin: status?.needsLogin,
      revision: status?.revision,
      endpoint: `${origin}/servers/${encodeURIComponent(server.name)}/mcp`,
      url: showsUrl ? redactor.redact(address.origin + address.pathname) : undefined,
      application: application && { name: application.name, environment: application.environment },
      transport: launch?.kind === 'http' ? launch.transport : undefined,
      command: words && caller.admin ? shellQuote(words.map((word) => redactor.redact(word))) : undefined,
    };
  });
}
