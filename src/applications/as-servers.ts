import { createHash } from 'node:crypto';
import type { Launch } from '../config/launch.js';
import type { Config } from '../config/load-config.js';
import type { ServerConfig } from '../config/read-server.js';
import { secretsIn, secretsInUrl } from '../config/secret-values.js';
import { serverSchema } from '../config/server-schema.js';
import { isRecord } from '../protocol/raw-object.js';
import type { StoredApplication, StoredEndpoint } from '../store/application-store.js';
import { isAllowed } from './allowed-hosts.js';

type RestEndpoint = Extract<StoredEndpoint, { type: 'rest' }>;

/**
 * Adds the applications' endpoints as servers. Their launches are made here and not read as the
 * owner's entries are, so they can be no command, and nothing in them is expanded.
 */
export function withApplications(config: Config, applications: readonly StoredApplication[]): Config {
  // They do not spend the owner's money, and do not learn a client's folders.
  const usual = serverSchema.parse({ sampling: 'deny', roots: [], restart: 'always' });
  const taken = new Set(config.servers.flatMap(({ name, prefix }) => [name, prefix]));
  const secrets = [...config.secrets];

  const servers = applications.flatMap(({ name: application, allowedHosts, environments }) =>
    environments.flatMap(({ name: environment, endpoints }) => {
      const prefix = `${application}_${environment}`;
      // An admin may have narrowed the hosts since.
      const allowed = endpoints.filter(({ url }) => isAllowed(url, allowedHosts));
      secrets.push(...allowed.flatMap(({ url, headers = {} }) => [...secretsIn(headers), ...secretsInUrl(url)]));
      const server = (name: string, own: string, launch: Launch): ServerConfig => ({
        ...usual,
        name,
        prefix: own,
        launch,
        application: { name: application, environment },
      });

      const groups = new Map<string, RestEndpoint[]>();
      const whole = allowed.flatMap((endpoint) => {
        const [name, headers] = [`${prefix}_${endpoint.name}`, headersOf(endpoint)];
        if (endpoint.type === 'mcp')
          return server(name, name, {
            kind: 'http',
            url: endpoint.url,
            headers,
            transport: endpoint.transport ?? 'auto',
            oauth: false,
          });
        if (endpoint.type === 'openapi') return server(name, name, apiLaunch(endpoint.url, headers, endpoint.document));
        const { origin, host } = new URL(endpoint.url);
        const group = `${prefix}@${host}#${createHash('sha256')
          .update(JSON.stringify([origin, headers]))
          .digest('hex')
          .slice(0, 4)}`;
        groups.set(group, [...(groups.get(group) ?? []), endpoint]);
        return [];
      });
      const grouped = [...groups].flatMap(([name, group]) =>
        group[0]
          ? server(name, prefix, apiLaunch(new URL(group[0].url).origin, headersOf(group[0]), documentOf(group)))
          : [],
      );
      return [...whole, ...grouped];
    }),
  );
  return {
    ...config,
    secrets,
    servers: [...config.servers, ...servers.filter(({ name, prefix }) => !taken.has(name) && !taken.has(prefix))],
  };
}

/** A REST endpoint's path, with its `{name}`s. */
export function pathOf({ url }: StoredEndpoint): string {
  return new URL(url).pathname.replace(/%7B(\w+)%7D/g, '{$1}');
}

function headersOf({ headers = {} }: StoredEndpoint): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}

function apiLaunch(baseUrl: string, headers: Record<string, string>, value: Record<string, unknown>): Launch {
  return { kind: 'openapi', document: { kind: 'inline', value }, baseUrl, headers, credentials: {} };
}

/** An argument that the path names goes there. The others go in a JSON body, or for GET and DELETE in the query. */
function documentOf(endpoints: readonly RestEndpoint[]): Record<string, unknown> {
  const paths: Record<string, Record<string, object>> = {};
  for (const endpoint of endpoints) {
    const { name: operationId, method, description, inputSchema = {} } = endpoint;
    const path = pathOf(endpoint);
    const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name = '']) => name);
    const properties = isRecord(inputSchema.properties) ? inputSchema.properties : {};
    const others = Object.entries(properties).filter(([name]) => !inPath.includes(name));
    const required = others
      .map(([name]) => name)
      .filter((name) => Array.isArray(inputSchema.required) && inputSchema.required.includes(name));
    const hasBody = !/^(?:GET|DELETE)$/.test(method);
    const schema = { type: 'object', properties: Object.fromEntries(others), required };
    (paths[path] ??= {})[method.toLowerCase()] = {
      ...{ operationId, description },
      parameters: [
        ...inPath.map((name) => ({ name, in: 'path', required: true, schema: properties[name] ?? { type: 'string' } })),
        ...(hasBody ? [] : others).map(([name, own]) => ({
          name,
          in: 'query',
          required: required.includes(name),
          schema: own,
        })),
      ],
      ...(hasBody &&
        others.length > 0 && { requestBody: { required: true, content: { 'application/json': { schema } } } }),
    };
  }
  return { openapi: '3.1.0', info: { title: 'Registered endpoints', version: '1' }, paths };
}
