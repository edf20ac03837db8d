import type { Launch } from '../config/launch.js';
import type { Config } from '../config/load-config.js';
import type { ServerConfig } from '../config/read-server.js';
import { secretsIn, secretsInUrl } from '../config/secret-values.js';
import { serverSchema } from '../config/server-schema.js';
import { isAllowed } from './allowed-hosts.js';
import type { StoredApplication, StoredEndpoint } from './application-store.js';
import { asDocument } from './as-document.js';
import { MOST_ENDPOINTS } from './endpoint-schema.js';

/** Of each list of one endpoint, as JSON. Every node holds them all in memory. */
const LARGEST_LIST = 2 * 2 ** 20;

/**
 * Adds the applications' endpoints as servers. Their launches are made here and not read as the
 * owner's entries are, so they can be no command, and nothing in them is expanded.
 */
export function withApplications(config: Config, applications: readonly StoredApplication[]): Config {
  // They do not spend the owner's money, and do not learn a client's folders.
  const usual = serverSchema.parse({ sampling: 'deny', roots: [], restart: 'always' });
  const taken = new Set(config.servers.flatMap(({ name, prefix }) => [name, prefix]));

  const servers = applications.flatMap(({ name: application, allowedHosts, environments }) =>
    environments.flatMap(({ name: environment, endpoints }) =>
      endpoints
        // An admin may have narrowed the hosts since.
        .filter(({ url }) => isAllowed(url, allowedHosts))
        .map((endpoint): ServerConfig => {
          const secrets = [...secretsIn(endpoint.headers ?? {}), ...secretsInUrl(endpoint.url)];
          // Listed names and pins are kept by the server's name, so it owes nothing to a URL or a header.
          const name = `${application}_${environment}_${endpoint.name}`;
          const prefix = endpoint.type === 'rest' ? `${application}_${environment}` : name;
          return {
            ...usual,
            name,
            prefix,
            launch: launchOf(endpoint),
            application: {
              name: application,
              environment,
              mostTools: MOST_ENDPOINTS,
              largestList: LARGEST_LIST,
              secrets,
            },
          };
        }),
    ),
  );
  return {
    ...config,
    servers: [...config.servers, ...servers.filter(({ name, prefix }) => !taken.has(name) && !taken.has(prefix))],
  };
}

function launchOf(endpoint: StoredEndpoint): Launch {
  const { url } = endpoint;
  const headers = Object.fromEntries(
    Object.entries(endpoint.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
  );
  if (endpoint.type === 'mcp')
    return { kind: 'http', url, headers, transport: endpoint.transport ?? 'auto', oauth: false };
  const [baseUrl, value] =
    endpoint.type === 'rest' ? [new URL(url).origin, asDocument(endpoint)] : [url, endpoint.document];
  return {
    kind: 'openapi',
    document: { kind: 'inline', value },
    baseUrl,
    headers,
    credentials: {},
    largestList: LARGEST_LIST,
  };
}
