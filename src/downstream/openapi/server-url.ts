import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import { PLACEHOLDER } from './read-parameters.js';

/** The first usable one of `servers`, with its variables at their defaults. Throws if there is none. */
export function serverUrl(servers: unknown, documentUrl: URL | undefined): URL {
  const written = listOf(servers).map((server) => {
    const { url, variables } = recordOf(server);
    return (textOf(url) ?? '')
      .trim()
      .replace(PLACEHOLDER, (whole, name: string) => textOf(recordOf(recordOf(variables)[name]).default) ?? whole);
  });
  for (const address of written.length > 0 ? written : ['/']) {
    const url = /[{}]/.test(address) ? null : URL.parse(address, documentUrl?.href);
    if (url && /^https?:$/.test(url.protocol)) return url;
  }
  const fault = written[0] ? `its server "${written[0].slice(0, 200)}" is no whole HTTP address` : 'it names no server';
  throw new Error(`${fault}; set "baseUrl" under "openapi"`);
}
