import { beforeAll, describe, expect, test } from 'vitest';
import { faultsAt, NEW, OLD } from '../contract/conformance-runner.js';
import { startModel } from '../support/model-server.js';
import { kit, raw } from '../support/paths.js';
import { NODE_22, requires } from '../support/requirements.js';
import { connect } from '../support/sdk-clients.js';
import { startNginx } from '../support/services.js';
import { openSession, post, postModern, request, said, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { newCluster, services, times } from './set-up.js';

const started = services();
let cluster, nodes, front, model;
const call = async (name, input) => (await postModern(front.url, toolCall(1, name, input))).message;

beforeAll(async () => {
  if (!started.areThere) return;
  const owner = started.owner();
  cluster = await newCluster(started, owner);
  model = await startModel(owner, 'cloud', () => ({ delay: 100, tokens: 1000 }));
  const asksClient = { sampling: 'client' };
  const servers = {
    a: raw({ lists: { resources: [{ uri: 'a://r', name: 'r' }] } }),
    own: raw({}, { isolation: 'session' }),
    old: kit('legacy', asksClient),
    new: { url: (await owner.kit('modern', 'http')).url, ...asksClient },
  };
  const settings = {
    checklists: {},
    files: { tools: true },
    rateLimits: { tools: { a__set: 5 } },
    llm: {
      cache: { exact: true },
      backends: {
        cloud: model.entry('cloud', { price: { input: 0, output: 1000 }, maxTokens: 1000, budget: { day: 4 } }),
      },
    },
  };
  const withOwn = servers;
  const without = { ...servers, own: undefined };
  nodes = await times(3, () => cluster.node(without, settings));
  nodes.isolate = async (on) => {
    for (const { here } of nodes)
      here.configure(on ? withOwn : without, { ...settings, store: cluster.store, redis: cluster.redis });
    for (const { rest } of nodes)
      await eventually(async () => expect((await rest('GET /api/servers')).servers).toHaveLength(on ? 4 : 3));
  };
  front = await startNginx(
    owner,
    nodes.map(({ port }) => port),
    cluster.key,
  );
});

describe('the conformance scenarios', () => {
  requires(NODE_22, 'the conformance runner needs Node 22');
  test.each([
    [OLD, 'old'],
    [NEW, 'new'],
  ])('of %s pass', { timeout: 180_000 }, async (revision, server) => {
    expect(await faultsAt(world(), `${front.origin}/servers/${server}/mcp`, revision)).toEqual([]);
  });
});

test('requests are spread over three nodes, none of which lets a local caller in unasked', async () => {
  expect(new Set(await times(9, async () => said(await call('a__state')).pid)).size).toBe(3);
  expect((await post(nodes[0].url, toolCall(1, 'a__state'))).status).toBe(401);
  expect(nodes[0].output()).not.toMatch(/pg-password|ticket=/);
});

test.each([{ sdk: '1.x' }, { sdk: '1.x', sse: true }, { sdk: '2.x modern' }])(
  'an answer or a retry reaches the node that holds the call, for %o',
  async (options) => {
    const client = await connect(world(), { ...options, url: options.sse ? `${front.origin}/sse` : front.url });
    for (const tag of ['one', 'two', 'three'])
      expect(await client.json('a__ask', { tag })).toMatchObject({ content: { name: `re: ${tag}` } });
  },
);

test('a client hears of a change of tools on another node', async () => {
  const client = await connect(world(), { url: nodes[0].url, sdk: '2.x modern', headers: cluster.headers });
  await client.listen();
  await nodes[1].call('a__add', { name: 'later' });
  await eventually(() => expect(client.noticed('tools/list_changed')).not.toEqual([]));
});

test('a cancellation, a subscription, a log level and the end of a session reach the other nodes', async () => {
  const [first, second, third] = nodes;
  const send = await openSession(first.url, {}, undefined, cluster.headers);
  const headers = { ...cluster.headers, 'mcp-session-id': send.id };
  const at = ({ url }, body) => post(url, body, headers);

  const sleeping = at(second, toolCall(7, 'a__sleep', { ms: 600_000 }));
  await eventually(async () => expect(said(await second.call('a__state')).inFlight).toBe(2));
  await at(first, { jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId: 7 } });
  expect((await sleeping).messages).toEqual([]);

  await send(request(1, 'resources/subscribe', { uri: 'a://r' }));
  await send(request(2, 'logging/setLevel', { level: 'error' }));
  expect(said((await at(third, toolCall(3, 'a__state'))).message)).toMatchObject({
    subscribed: ['a://r'],
    level: 'error',
  });

  let heard = '';
  const stream = await fetch(second.url, { headers: { ...headers, accept: 'text/event-stream' } });
  const reading = stream.body.pipeTo(new WritableStream({ write: (chunk) => void (heard += Buffer.from(chunk)) }));
  await eventually(async () => {
    await third.call('a__notify', { method: 'notifications/resources/updated', params: { uri: 'a://r' } });
    expect(heard).toContain('a://r');
  });
  await fetch(first.url, { method: 'DELETE', headers });
  await reading;
  expect((await at(third, toolCall(4, 'a__state'))).status).toBe(404);
});

test("a task, and a session's own process, are reached from any node", async () => {
  const send = await openSession(front.url);
  const { tools } = (await send(request(1, 'tools/list'))).message.result;
  const { name } = tools.find((each) => each.name.startsWith('old__') && each.execution?.taskSupport === 'required');
  const { taskId } = (await send(toolCall(2, name, {}, { task: {} }))).message.result.task;
  for (let id = 0; id < 3; id++)
    expect((await send(request(id, 'tasks/get', { taskId }))).message.result).toMatchObject({ taskId });

  await nodes.isolate(true);
  await send(toolCall(3, 'own__set', { value: 'mine' }));
  for (let id = 0; id < 3; id++) expect(said((await send(toolCall(id, 'own__state'))).message).value).toBe('mine');
  await nodes.isolate(false);
});

test('a rate limit, a budget and the answer cache hold across nodes', async () => {
  expect((await times(15, () => call('a__set', { value: 1 }))).filter(({ result }) => result)).toHaveLength(5);
  for (const node of nodes) expect((await node.call('ask_llm', { prompt: 'same' })).result.isError).toBeUndefined();
  expect(model.calls).toHaveLength(1);
  await times(15, (index) => call('ask_llm', { prompt: `question ${index}` }));
  expect(model.calls).toHaveLength(4);
  await eventually(async () =>
    expect((await nodes[2].rest('GET /api/models')).budgets).toMatchObject([{ limit_usd: 4, spent_usd: 4 }]),
  );
});

test('a file and its link work from any node', async () => {
  const { url } = (await nodes[0].call('file_write', { path: 'notes/a.txt', content: 'héllo' })).result
    .structuredContent;
  expect(await (await fetch(nodes[1].origin + new URL(url).pathname)).text()).toBe('héllo');
  expect((await nodes[2].call('file_read', { path: 'notes/a.txt' })).result.structuredContent.text).toBe('héllo');
});

/** Keeps calls and writes going until `during` has ended. */
async function underLoad(during) {
  const failures = [];
  const written = [];
  const send = await openSession(front.url);
  let count = 0;
  let isOver = false;
  const work = [
    async (tag) => expect(said((await send(toolCall(tag, 'a__sleep', { ms: 20, tag }))).message).tag).toBe(tag),
    async (tag) => expect(said(await call('a__sleep', { ms: 20, tag })).tag).toBe(tag),
    async (title) => written.push((await call('checklist_start', { title, items: ['x'] })).result.structuredContent.id),
  ];
  const workers = times(6, async (index) => {
    while (!isOver) await work[index % 3](`t${count++}`).catch((error) => failures.push(error.message));
  });
  const goOn = (from = count) => eventually(() => expect(count).toBeGreaterThan(from + 30));
  await goOn();
  await during()
    .then(() => goOn())
    .finally(() => (isOver = true));
  await workers;
  return { failures, written };
}

test('a rolling restart loses nothing: no call, no question and no usage record', { timeout: 120_000 }, async () => {
  // Under load, a question is traced to its call only if the node knows that the tool asks.
  for (const { url } of nodes)
    await (await connect(world(), { url, sdk: '2.x modern', headers: cluster.headers })).json('a__ask', { tag: 'q' });
  let answer;
  const asker = await connect(world(), {
    url: front.url,
    sdk: '2.x modern',
    answers: { elicitation: () => new Promise((resolve) => (answer = resolve)) },
  });
  const count = async () => (await nodes[0].rest('GET /api/reports/usage')).tools.by_tool.a__echo ?? 0;
  const { failures } = await underLoad(async () => {
    for (const [index, node] of nodes.entries()) {
      answer = undefined;
      const asking = asker.json('a__ask', { tag: 'q' });
      await eventually(() => expect(answer).toBeDefined());
      await node.call('a__echo');
      const stopping = node.stop();
      await eventually(() => expect(fetch(`${node.origin}/health`)).rejects.toThrow());
      answer({ action: 'decline' });
      expect(await asking).toEqual({ action: 'decline' });
      expect(await stopping).toEqual([0, null]);
      nodes[index] = await cluster.start(node.here, { port: node.port });
    }
  });
  expect([failures, await count()]).toEqual([[], 3]);
});

test('killing a node loses only its calls in flight, and no acknowledged write', async () => {
  const { failures, written } = await underLoad(() => nodes[0].stop('SIGKILL'));
  expect(failures.length).toBeLessThanOrEqual(6);
  const statuses = await Promise.all(
    written.map(async (id) => (await nodes[1].rest(`GET /api/checklists/${id}`)).status),
  );
  expect(new Set(statuses)).toEqual(new Set([200]));
});
