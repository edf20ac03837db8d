import { randomBytes } from 'node:crypto';
import * as z from 'zod/mini';
import { duration, webUrl } from '../config/fields.js';
import { endpoint, type Endpoint, type RestRequest } from '../rest/endpoint.js';
import { HttpError } from '../rest/http-error.js';
import { done, DONE, newKey } from '../rest/shapes.js';
import type { Database } from '../store/tables.js';
import { HOST_PATTERN } from './allowed-hosts.js';
import type { StoredApplication, StoredEnvironment } from './application-store.js';
import { endpointSchema, NAME } from './endpoint-schema.js';
import type { ApplicationNode, ApplicationParts } from './feature.js';
import { labelOf } from './health-checks.js';
import { register, requireAllowed } from './register.js';
import * as shapes from './shapes.js';

const ONE = '/applications/{application}';
const ENVIRONMENT = `${ONE}/environments/{environment}` as const;
const HISTORY = 200;
const batch = z.strictObject({ endpoints: z.array(endpointSchema) });

export function applicationEndpoints(
  { audit, serverLogs }: ApplicationParts,
  { applications, applicationsChanged, applicationKeys: keys }: ApplicationNode,
): Endpoint[] {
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
    keys.forget();
    await applicationsChanged();
    return DONE;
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
      reply: done,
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
      reply: done,
      run: (request) =>
        change(request, 'application removed', (now, db) =>
          keys.revokeAll(db, `app:${found(now).name}`).then(() => undefined),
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
      reply: done,
      body: z.strictObject({ healthUrl: z.optional(webUrl.check(z.maxLength(2000))) }),
      run: (request) =>
        change(request, 'environment set', (now) => {
          const application = found(now);
          const name = request.names[1] ?? '';
          const { healthUrl } = request.body;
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
      reply: done,
      run: (request) =>
        changeEnvironment(request, 'environment removed', (application, environment, db) => {
          application.environments = application.environments.filter((each) => each !== environment);
          return keys.revokeAll(db, labelOf(application.name, environment.name));
        }),
    }),
    endpoint({
      id: 'createEnvironmentKey',
      route: `POST ${ENVIRONMENT}/keys`,
      summary: "Makes a key that changes this environment's entries and does nothing else.",
      reply: newKey,
      body: z.strictObject({ expires: z.optional(duration) }),
      async run(request) {
        const [name = '', environment = ''] = request.names;
        const keyName = `${labelOf(name, environment)}:${randomBytes(4).toString('hex')}`;
        let key = '';
        await changeEnvironment(
          { ...request, names: [name, environment, keyName] },
          'key created',
          async (_, __, db) => {
            key = await keys.issue(db, keyName, { name, environment }, request.body.expires ?? Infinity);
          },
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
      reply: done,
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
      reply: done,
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
      reply: done,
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
