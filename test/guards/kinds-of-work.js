import { expect } from 'vitest';
import { connect } from '../support/sdk-clients.js';
import { openSession, post, postModern, request, toolCall } from '../support/wire-clients.js';
import { eventually } from '../support/world.js';
import { witness } from './set-up.js';

const TASKS = { extensions: { 'io.modelcontextprotocol/tasks': {} } };
/** A request that stays open, and whose connection may be cut. */
const leaveOpen = (promise) => void promise.catch(() => {});

/** The servers that the kinds of work need. All write to the world's file `journal`. */
export const serversOf = (world) => ({
  s: witness(world, 'journal'),
  asks: witness(world, 'journal'),
  modern: witness(world, 'journal', 'modern'),
  own: witness(world, 'journal', 'legacy', { isolation: 'caller' }),
});
/** No limit may end a script while a test waits for its caller's revocation to do so. */
export const SETTINGS = { groups: { code: { toolMode: 'code' } }, limits: { codeTimeout: '10m' } };

/** Each begins something on a server under `tag`, and leaves it running. */
export const KINDS_OF_WORK = {
  modern: ({ origin, headers, tag }) =>
    leaveOpen(postModern(`${origin}/mcp`, toolCall(1, 's__hold', { tag }), { headers })),
  legacy: async ({ origin, headers, tag }) =>
    leaveOpen((await openSession(`${origin}/mcp`, {}, undefined, headers))(toolCall(1, 's__hold', { tag }))),
  'legacy-hung-up': async ({ world, origin, headers, tag }) => {
    const { id } = await openSession(`${origin}/mcp`, {}, undefined, headers);
    const hangUp = new AbortController();
    leaveOpen(
      post(
        `${origin}/mcp`,
        toolCall(1, 's__hold', { tag }),
        { ...headers, 'mcp-session-id': id },
        { signal: hangUp.signal },
      ),
    );
    await eventually(() => expect(world.lines('journal')).toContain(`began ${tag}`));
    hangUp.abort();
  },
  rpc: ({ origin, headers, tag }) =>
    leaveOpen(post(`${origin}/api/servers/s/rpc`, toolCall(1, 'hold', { tag }), headers)),
  sse: async ({ world, origin, headers, tag }) =>
    leaveOpen((await connect(world, { url: `${origin}/sse`, sse: true, headers })).call('s__hold', { tag })),
  script: async ({ origin, headers, tag }) => {
    const code = `for (;;) await tools.s__hold({ tag: ${JSON.stringify(tag)} }).catch(() => {});`;
    leaveOpen(
      (await openSession(`${origin}/groups/code/mcp`, {}, undefined, headers))(toolCall(1, 'run_code', { code })),
    );
  },
  subscription: async ({ origin, headers, tag }) =>
    (await openSession(`${origin}/servers/s/mcp`, {}, undefined, headers))(
      request(1, 'resources/subscribe', { uri: tag }),
    ),
  listen: ({ origin, headers, tag }) => {
    const listen = request(1, 'subscriptions/listen', { notifications: { resourceSubscriptions: [tag] } });
    leaveOpen(postModern(`${origin}/servers/s/mcp`, listen, { headers }));
  },
  'legacy-task': ({ origin, headers, tag }) =>
    post(`${origin}/mcp`, toolCall(1, 's__task', { tag }, { task: {} }), headers),
  'modern-task': ({ origin, headers, tag }) =>
    postModern(`${origin}/mcp`, toolCall(1, 'modern__task', { tag }), { headers, capabilities: TASKS }),
  process: ({ origin, headers, tag }) => postModern(`${origin}/mcp`, toolCall(1, 'own__occupy', { tag }), { headers }),
};

/** A call that waits for its client's answer has the server to itself, so only one can be made. */
export const park = ({ origin, headers, tag }) =>
  postModern(`${origin}/mcp`, toolCall(1, 'asks__ask', { tag }), { headers, capabilities: { elicitation: {} } });

/** Begins every kind of work for one caller, and gives the tags once all have reached their servers. */
export async function beginAll(world, origin, name, headers, kinds = KINDS_OF_WORK) {
  const tags = await Promise.all(
    Object.entries(kinds).map(async ([kind, begin]) => {
      const tag = `${name}:${kind}`;
      await begin({ world, origin, headers, tag });
      return tag;
    }),
  );
  await eventually(() => expect(stillRunning(world, tags)).toEqual(tags));
  return tags;
}

export function stillRunning(world, tags) {
  const lines = world.lines('journal');
  return tags.filter((tag) => lines.lastIndexOf(`began ${tag}`) > lines.lastIndexOf(`ended ${tag}`));
}
