import { checkSection } from './check-section.js';
import type { FileContext } from './read-server.js';
import { tunnelsSchema, type TunnelConfig } from './tunnel-schema.js';

/** The tunnels that `serve --tunnel` opens, or why it cannot. With no key, that is a free one at Pinggy. */
export function readTunnels(value: unknown, { problems, references }: FileContext): TunnelConfig[] | { fault: string } {
  const { value: tunnels, unresolved } = checkSection(tunnelsSchema, {
    value: value ?? {},
    path: ['tunnel'],
    problems,
    references,
  });
  for (const { path, message } of unresolved) problems.warn(path, `The tunnel is disabled: ${message}.`);
  if (!tunnels || unresolved[0]) return { fault: unresolved[0]?.message ?? 'it is not valid' };
  for (const { token, keys = [], basicAuth = {}, ssh } of tunnels)
    for (const secret of [token, ...keys, ...Object.values(basicAuth), ssh?.password, ssh?.passphrase])
      if (secret) references.secrets.add(secret);
  return tunnels;
}
