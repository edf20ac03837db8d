import { createHash } from 'node:crypto';
import * as z from 'zod/mini';
import type { ConfigDraft } from '../../config/edit/config-draft.js';
import { whole } from '../../config/fields.js';
import { pinChanges } from '../../downstream/catalog/pin-changes.js';
import { endpoint, type Endpoint, type RestRequest } from '../../rest/endpoint.js';
import { HttpError } from '../../rest/http-error.js';
import { done, DONE } from '../../rest/shapes.js';
import { messageOf } from '../../text/message-of.js';
import { describeServers } from './describe-servers.js';
import type { RestParts } from './rest-parts.js';
import * as shapes from './shapes.js';

const refuse = (error: unknown) => Promise.reject(new HttpError(409, messageOf(error)));

export function serverEndpoints(parts: RestParts): Endpoint[] {
  const { config, audit } = parts;
  const known = (wanted = '') => {
    if (!config().servers.some((each) => each.name === wanted))
      throw new HttpError(404, `There is no server named ${JSON.stringify(wanted)}.`);
    return wanted;
  };
  const edit = async (
    { names, caller }: RestRequest,
    verb: string,
    change: (draft: ConfigDraft, server: string) => void,
  ) => {
    const server = known(names[0]);
    await parts.edit((draft) => change(draft, server), `${verb} ${server}`, caller.id);
    return DONE;
  };
  const changes = async () =>
    (await pinChanges(parts.pins, config().servers)).map((pin) => ({
      ...pin,
      digest: createHash('sha256').update(pin.seen).digest('hex'),
    }));

  return [
    endpoint({
      id: 'listServers',
      route: 'GET /servers',
      summary: 'Every server, its state, and where it is reached.',
      needs: 'caller',
      reply: shapes.servers,
      async run({ caller, origin }) {
        const [{ servers }, elsewhere] = await Promise.all([parts.statuses(), parts.gatewayOrigin()]);
        const described = describeServers(config(), servers, caller, elsewhere ?? origin);
        return parts.gateway.disclosure.report({ servers: described }, caller);
      },
    }),
    endpoint({
      id: 'setServerEnabled',
      route: 'PATCH /servers/{name}',
      summary: 'Enables or disables a server.',
      reply: done,
      body: z.strictObject({ enabled: z.boolean() }),
      run: (request) =>
        edit(request, request.body.enabled ? 'enable' : 'disable', (draft, server) =>
          draft.setEnabled(server, request.body.enabled),
        ),
    }),
    endpoint({
      id: 'removeServer',
      route: 'DELETE /servers/{name}',
      summary: 'Removes a server.',
      reply: done,
      run: (request) => edit(request, 'remove', (draft, server) => draft.set(draft.pathOf(server), undefined)),
    }),
    endpoint({
      id: 'restartServer',
      route: 'POST /servers/{name}/restart',
      summary: 'Starts a new process. Calls under way finish on the old one.',
      reply: done,
      async run({ names, caller }) {
        audit.add('server restarted', { server: known(names[0]), caller: caller.id });
        return parts.restart(known(names[0])).then(() => DONE);
      },
    }),
    endpoint({
      id: 'beginSignIn',
      route: 'POST /servers/{name}/sign-in',
      summary:
        'Gives the page on which to sign in to a server, which leads back to the console. None if it asks for no sign-in.',
      reply: shapes.signIn,
      async run({ names, origin, caller }) {
        const server = config().servers.find((each) => each.name === known(names[0]));
        if (!server || !('launch' in server) || server.launch.kind !== 'http')
          throw new HttpError(409, 'Only an enabled server with a "url" can be signed in to.');
        const { beginSignIn } = await import('../../downstream/sign-in/sign-in.js');
        const target = { ...server.launch, entry: server.name };
        const begun = await beginSignIn(target, parts.servers.signIns(), `${origin}/`).catch(refuse);
        audit.add('sign-in begun', { server: server.name, caller: caller.id });
        return { url: begun?.url };
      },
    }),
    endpoint({
      id: 'finishSignIn',
      route: 'POST /sign-in',
      summary: 'Ends a sign-in, with the query that its page led back with.',
      reply: done,
      body: z.strictObject({ query: z.string() }),
      async run({ body }) {
        const { finishSignIn } = await import('../../downstream/sign-in/sign-in.js');
        await finishSignIn(parts.servers.signIns(), new URLSearchParams(body.query)).catch(refuse);
        return DONE;
      },
    }),
    endpoint({
      id: 'readJournal',
      route: 'GET /servers/{name}/journal',
      summary: 'What a server wrote to stderr, and its changes of state, oldest first.',
      reply: shapes.serverLog,
      query: z.object({
        kind: z.optional(z.enum(['output', 'state'])),
        after: z.optional(whole(0)),
        limit: z.prefault(whole(1, 5000), 200),
      }),
      async run({ names, query }) {
        const entries = await parts.serverLogs.read({ server: known(names[0]), ...query });
        return {
          entries: entries.map(({ id, at, kind, text }) => ({ id, at: new Date(at).toISOString(), kind, text })),
        };
      },
    }),
    endpoint({
      id: 'listPinChanges',
      route: 'GET /pins',
      summary: 'The tools whose definitions have changed since they were pinned.',
      reply: shapes.pinChanges,
      run: async () => ({
        changes: (await changes()).map((each) => ({
          name: each.name,
          server: each.server,
          tool: each.tool,
          diff: each.patch,
          digest: each.digest,
        })),
      }),
    }),
    endpoint({
      id: 'approvePin',
      route: 'POST /pins/approve',
      summary: 'Approves the definition with this digest, and no later one.',
      reply: done,
      body: z.strictObject({ name: z.string(), digest: z.string() }),
      async run({ body, caller }) {
        const change = (await changes()).find((each) => each.name === body.name && each.digest === body.digest);
        if (!change) throw new HttpError(409, 'That change is not waiting. The tool may have changed again.');
        await parts.pins.approve(change);
        audit.add('pin approved', { tool: change.name, caller: caller.id });
        return DONE;
      },
    }),
  ];
}
