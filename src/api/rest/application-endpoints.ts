import { randomBytes } from 'node:crypto';
import * as z from 'zod/mini';
import { HOST_PATTERN } from '../../applications/allowed-hosts.js';
import { endpointSchema, NAME } from '../../applications/endpoint-schema.js';
import { labelOf } from '../../applications/health-checks.js';
import { register, requireAllowed } from '../../applications/register.js';
import { credentialsIn, newSecret } from '../../auth/identity.js';
import { duration, webUrl } from '../../config/fields.js';
import type { StoredApplication, StoredEnvironment } from '../../applications/application-store.js';
import type { Database } from '../../store/tables.js';
import { HttpError } from '../read-json.js';
import { endpoint, type Endpoint, type RestRequest } from './endpoint.js';
import type { RestParts } from './rest-parts.js';
import * as shapes from './shapes.js';

const ONE = '/applications/{application}';
const ENVIRONMENT = `${ONE}/environments/{environment}` as const;
const HISTORY = 200;
const batch = z.strictObject({ endpoints: z.array(endpointSchema) });

export function applicationEndpoints({
  applications,
  applicationsChanged,
  audit,
  auth,
  serverLogs,
}: RestParts): Endpoint[] {
  /** An application's key reaches its own environment and no other. */
  const permit = ({ caller, names: [application, environment], address }: RestRequest) => {
    if (
      caller.admin ||
      (caller.application && caller.application.name === application && caller.application.environment === environment)
    )
      return;
    const reason = "This needs an admin key, or the environment's own.";
    audit.refusal({ address, route: `/api${ENVIRONMENT}`, caller: caller.id, reason });
    throw new HttpError(403, reason);
  };
  const change = async (request: RestRequest, event: string, edit: Parameters<typeof applications.change>[1]) => {
    permit(request);
    const [application = '', environment, name] = request.names;
    if (![application, environment ?? 'a'].every((each) => NAME.test(each)))
      throw new HttpError(400, 'A name has up to 40 lower-case letters, digits and hyphens.');
    await applications.change(application, edit);
    audit.add(event, { application, environment, name, caller: request.caller.id, address: request.address });
    auth.forget();
    await applicationsChanged();
    return shapes.DONE;
  };
  const changeEnvironment = (
    request: RestRequest,
    event: string,
    edit: (application: StoredApplication, environment: StoredEnvironment, db: Database) => unknown,
  ) => change(request, event, async (now, db) => (await edit(found(now), environmentOf(now, request), db), now));
  const describe = async (application: string, { name, healthUrl, endpoints }: StoredEnvironment, limit: number) => {
    const entries = await serverLogs.read({ server: labelOf(application, name), kind: 'state', limit });
    return {
      name,
      healthUrl,
      health: (healthUrl && entries.at(-1)?.text) || 'unknown',
      history: entries.map(({ at, text }) => ({ at: new Date(at).toISOString(), state: text })),
      endpoints: endpoints.map((each) => ({ name: each.name, type: each.type, url: each.url.replace(/\?.*/s, '') })),
    };
  };

  return [
    endpoint({
      id: 'listApplications',
      route: 'GET /applications',
      summary: 'Every application, with its environments.',
      reply: shapes.applications,
      run: async () => ({
        applications: await Promise.all(
          (await applications.list()).map(async (each) => ({
            ...each,
            environments: await Promise.all(each.environments.map((own) => describe(each.name, own, 1))),
          })),
        ),
      }),
    }),
    endpoint({
      id: 'putApplication',
      route: `PUT ${ONE}`,
      summary: 'Makes an application, or sets the hosts that it may register.',
      reply: shapes.done,
      body: z.strictObject({
        description: z.optional(z.string()),
        allowedHosts: z.array(z.string().check(z.regex(HOST_PATTERN, 'Expected host, *.domain, host:port or host:*.'))),
      }),
      run: (request) =>
        change(request, 'application set', (now) =>
          Promise.resolve({ name: request.names[0] ?? '', environments: now?.environments ?? [], ...request.body }),
        ),
    }),
    endpoint({
      id: 'removeApplication',
      route: `DELETE ${ONE}`,
      summary: 'Removes an application, with its endpoints and keys.',
      reply: shapes.done,
      run: (request) =>
        change(request, 'application removed', (now, db) =>
          revokeKeys(db, `app:${found(now).name}`).then(() => undefined),
        ),
    }),
    endpoint({
      id: 'readEnvironment',
      route: `GET ${ENVIRONMENT}`,
      summary: "An environment's endpoints, and the history of its health.",
      needs: 'own',
      reply: shapes.environment,
      async run(request) {
        permit(request);
        const [application] = await applications.list(request.names[0]);
        return describe(found(application).name, environmentOf(application, request), HISTORY);
      },
    }),
    endpoint({
      id: 'putEnvironment',
      route: `PUT ${ENVIRONMENT}`,
      summary: 'Makes an environment, or sets its health URL. Its own key can do the latter.',
      needs: 'own',
      reply: shapes.done,
      body: z.strictObject({ healthUrl: z.optional(webUrl.check(z.maxLength(2000))) }),
      run: (request) =>
        change(request, 'environment set', (now) => {
          const [application, name = '', { healthUrl }] = [found(now), request.names[1], request.body];
          if (healthUrl) requireAllowed(application, healthUrl);
          if (request.caller.admin && !application.environments.some((each) => each.name === name))
            application.environments.push({ name, endpoints: [] });
          environmentOf(application, request).healthUrl = healthUrl;
          return Promise.resolve(application);
        }),
    }),
    endpoint({
      id: 'removeEnvironment',
      route: `DELETE ${ENVIRONMENT}`,
      summary: 'Removes an environment, with its endpoints and keys.',
      reply: shapes.done,
      run: (request) =>
        changeEnvironment(request, 'environment removed', (application, environment, db) => {
          application.environments = application.environments.filter((each) => each !== environment);
          return revokeKeys(db, labelOf(application.name, environment.name));
        }),
    }),
    endpoint({
      id: 'createEnvironmentKey',
      route: `POST ${ENVIRONMENT}/keys`,
      summary: "Makes a key that changes this environment's entries and does nothing else.",
      reply: shapes.newKey,
      body: z.strictObject({ expires: z.optional(duration) }),
      async run(request) {
        const [name = '', environment = ''] = request.names;
        const key = newSecret();
        const keyName = `${labelOf(name, environment)}:${randomBytes(4).toString('hex')}`;
        const claims = { application: { name, environment }, grant: { groups: [], tools: [], models: false } };
        await changeEnvironment({ ...request, names: [name, environment, keyName] }, 'key created', (_, __, db) =>
          credentialsIn({ db }).add(key, { kind: 'key', name: keyName, claims, ttl: request.body.expires ?? Infinity }),
        );
        return { name: keyName, key };
      },
    }),
    endpoint({
      id: 'replaceEndpoints',
      route: `PUT ${ENVIRONMENT}/endpoints`,
      summary: 'Registers a batch in place of all that the environment had.',
      needs: 'own',
      body: batch,
      reply: shapes.done,
      run: (request) =>
        changeEnvironment(request, 'endpoints replaced', (application, environment) =>
          register(application, environment, [], request.body.endpoints),
        ),
    }),
    endpoint({
      id: 'addEndpoints',
      route: `POST ${ENVIRONMENT}/endpoints`,
      summary: 'Registers a batch beside the others.',
      needs: 'own',
      body: batch,
      reply: shapes.done,
      run: (request) =>
        changeEnvironment(request, 'endpoints added', (application, environment) =>
          register(application, environment, environment.endpoints, request.body.endpoints),
        ),
    }),
    endpoint({
      id: 'removeEndpoint',
      route: `DELETE ${ENVIRONMENT}/endpoints/{name}`,
      summary: 'Removes one endpoint.',
      needs: 'own',
      reply: shapes.done,
      run: (request) =>
        changeEnvironment(request, 'endpoint removed', (_, environment) => {
          const gone = found(
            environment.endpoints.find(({ name }) => name === request.names[2]),
            'endpoint',
          );
          environment.endpoints = environment.endpoints.filter((each) => each !== gone);
        }),
    }),
  ];
}

function found<T>(value: T | undefined, what = 'application'): T {
  if (value === undefined) throw new HttpError(404, `There is no such ${what}.`);
  return value;
}

function environmentOf(application: StoredApplication | undefined, { names }: RestRequest): StoredEnvironment {
  return found(
    found(application).environments.find(({ name }) => name === names[1]),
    'environment',
  );
}

async function revokeKeys(db: Database, label: string): Promise<void> {
  const credentials = credentialsIn({ db });
  for (const { name } of await credentials.list('key'))
    if (name.startsWith(`${label}:`)) await credentials.revoke(name);
}
