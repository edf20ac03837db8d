// Everything that a caller or a server can make a gateway keep or multiply, under a heap of 512 MiB.
// There `limits.memory` is 144 MiB, of which one caller or server may hold 72, and `limits.parsedSize` is 70 MiB.
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createServer } from 'node:http';
import { createInterface } from 'node:readline';
import { beforeAll, expect, test } from 'vitest';
import { newKey } from '../public/set-up.js';
import { startModel } from '../support/model-server.js';
import { envelope, initialize, MODERN, openSession, post, postModern } from '../support/wire-clients.js';
import { request, toolCall } from '../support/wire-clients.js';
import { eventually, sharedWorld, world } from '../support/world.js';
import { dense, greedy, inTurn, MIB, smallHeap, startRig, text } from './memory-rig.js';

const list = request(1, 'tools/list');
const modern = (method) => ({ 'mcp-protocol-version': MODERN, 'mcp-method': method });
const structured = (response) => JSON.parse(response).result.structuredContent;
const chat = (rig, body) => post(`${rig.origin}/v1/chat/completions`, body).then((response) => response.text);
const repeat = (count, value) => Array.from({ length: count }, (_, index) => value(index));

/** Starts a checklist of 1,000 items, each with this many aliases of 300 characters. */
const startChecklist = (rig, aliases) =>
  rig.call('checklist_start', {
    title: 'Large',
    items: repeat(1000, (item) => ({
      name: `item ${item}`,
      section: 'all',
      aliases: repeat(aliases, (alias) => `${item} ${alias} `.padEnd(300, 'x')),
    })),
  });

/**
 * `load(rig, amount)` gives the responses as text. With `under` each has `works`, and with `over` one names `limit`.
 * It may call `rig.whileHeld()`, which checks that others are served, and is otherwise called when it returns.
 * A row with `servers` gets a new gateway for each amount.
 */
const ROWS = [
  {
    name: "sessions' capabilities",
    under: 3,
    over: 24,
    limit: 'limits.memory',
    load: (rig, count) => inTurn(count, () => rig.send(dense(initialize({ a: '@' }), 1e6))),
  },
  {
    name: 'the capabilities of calls in flight',
    under: 3,
    over: 24,
    limit: 'limits.memory',
    async load(rig, count) {
      const call = dense(toolCall(1, 's__hold', {}, { _meta: envelope({ a: '@' }) }), 1e6);
      const held = await rig.holding(count, () => rig.send(call, { ...modern('tools/call'), 'mcp-name': 's__hold' }));
      await rig.whileHeld();
      return held.release();
    },
  },
  {
    name: 'calls in flight',
    under: 4,
    over: 36,
    limit: 'limits.memory',
    async load(rig, count) {
      const call = JSON.stringify(toolCall(1, 's__hold', { a: text(16 * MIB) }));
      const held = await rig.holding(count, () => rig.send(call));
      await rig.whileHeld();
      return held.release();
    },
  },
  {
    name: 'bodies that are still arriving',
    under: 4,
    over: 40,
    limit: 'limits.memory',
    async load(rig, count) {
      const start = Buffer.from(`{"jsonrpc":"2.0","id":1,"method":"ping","params":{"a":"${text(16 * MIB)}`);
      const arriving = repeat(count, () => rig.begin());
      await Promise.all(arriving.map((each) => new Promise((resolve) => each.write(start, resolve))));
      await rig.whileHeld();
      const finish = async (outgoing) => (await (await once(outgoing.end('"}}'), 'response'))[0].toArray()).join('');
      return Promise.all(arriving.map(finish));
    },
  },
  {
    name: 'calls that wait for answers',
    under: 3,
    over: 8,
    limit: 'limits.memory',
    works: 'input_required',
    servers: (count) => Object.fromEntries(repeat(count, (index) => [`a${index}`, greedy()])),
    load: (rig, count) =>
      inTurn(count, async (index) => {
        const call = toolCall(1, `a${index}__ask`, { count: 1, size: 1, a: text(16 * MIB) });
        return (await postModern(rig.url, call, { capabilities: { elicitation: {} } })).text;
      }),
  },
  {
    name: "a batch's responses",
    under: 120,
    over: 1000,
    limit: 'limits.messageSize',
    settings: { mcpServers: { many: greedy({ tools: 500, size: 1000 }) } },
    load: (rig, count) => rig.send(repeat(count, (id) => request(id, 'tools/list'))),
  },
  {
    name: 'results that are not read',
    under: 4,
    over: 36,
    limit: 'limits.memory',
    load: (rig, count) => inTurn(count, () => rig.readStart(toolCall(1, 's__big', { size: 16 * MIB }))),
  },
  {
    name: 'errors that are not read',
    under: 4,
    over: 36,
    limit: 'limits.memory',
    works: '"failed"',
    load: (rig, count) => inTurn(count, () => rig.readStart(toolCall(1, 's__fail', { size: 16 * MIB }))),
  },
  {
    name: 'lists of 10 MB that are not read',
    under: 100,
    over: 200,
    limit: 'limits.memory',
    settings: { mcpServers: { many: greedy({ tools: 1234, size: 8200 }) } },
    load: (rig, count) =>
      inTurn(count, (index) => rig.readStart(list, index % 2 === 0 ? {} : { accept: 'text/event-stream' })),
  },
  {
    name: 'different lists that are not read',
    under: 6,
    over: 60,
    limit: 'limits.memory',
    settings: {
      mcpServers: { many: greedy({ tools: 1234, size: 8200 }) },
      groups: Object.fromEntries(repeat(60, (index) => [`g${index}`, { exclude: [`many__t0_${index}`] }])),
    },
    load: (rig, count) => inTurn(count, (index) => rig.readStart(list, {}, { path: `/groups/g${index}/mcp` })),
  },
  {
    name: 'responses on a stream',
    under: 6,
    over: 1000,
    limit: 'limits.memory',
    settings: { mcpServers: { many: greedy({ tools: 1234, size: 8200 }) } },
    async load(rig, count) {
      const { child } = smallHeap(rig.here, ['stdio']);
      child.stdin.write(`${repeat(count, (id) => JSON.stringify(request(id, 'tools/list'))).join('\n')}\n`);
      const starts = [];
      for await (const line of createInterface({ input: child.stdout }))
        if (line.includes('"id"') && starts.push(line.slice(0, 300)) === count) break;
      return starts;
    },
  },
  {
    name: 'subscriptions',
    under: 45,
    over: 600,
    limit: 'limits.memory',
    async load(rig, count) {
      const send = await openSession(rig.url);
      const subscribe = (index) => send(request(1, 'resources/subscribe', { uri: `a://b/${index}${text(MIB / 2)}` }));
      return inTurn(count, async (index) => (await subscribe(index)).text);
    },
  },
  {
    name: 'streams that listen',
    under: 4,
    over: 36,
    limit: 'limits.memory',
    works: 'acknowledged',
    load(rig, count) {
      const params = { notifications: { toolsListChanged: true }, a: text(16 * MIB), _meta: envelope() };
      return inTurn(count, () =>
        rig.readStart(request(1, 'subscriptions/listen', params), modern('subscriptions/listen')),
      );
    },
  },
  {
    name: "a server's questions",
    under: 60,
    over: 600,
    limit: 'limits.memory',
    works: 'input_required',
    servers: () => ({}),
    async load(rig, count) {
      const ask = toolCall(1, 's__ask', { count, size: MIB });
      const first = await postModern(rig.url, ask, { capabilities: { elicitation: {} } });
      await rig.gateway.printed(/All asked/);
      return first.text + rig.gateway.output();
    },
  },
  {
    name: 'the capabilities that tasks keep',
    under: 1,
    over: 30,
    limit: 'limits.memory',
    load: (rig, count) =>
      inTurn(count, async () => {
        const opened = await post(rig.url, dense(initialize({ a: '@' }), 1e6));
        if (opened.message.error) return opened.text;
        const session = { 'mcp-session-id': opened.headers.get('mcp-session-id') };
        const created = await rig.send(toolCall(1, 's__task', {}, { task: {} }), session);
        await fetch(rig.url, { method: 'DELETE', headers: session });
        return created;
      }),
  },
  {
    name: 'a list of pages without end',
    under: { tools: 1700, size: 20_000 },
    over: { tools: 100, size: 20_000, endless: true },
    limit: 'limits.memory',
    servers: (options) => ({ many: greedy(options) }),
    load: (rig) => rig.send(list).then(rig.status),
    works: '"tools":1712',
  },
  {
    name: 'a list that is over its own limit',
    under: { tools: 800, size: 20_000 },
    over: { tools: 100, size: 20_000, endless: true },
    limit: 'limits.listSize',
    settings: { limits: { listSize: '16MiB' } },
    servers: (options) => ({ many: greedy(options) }),
    load: (rig) => rig.send(list).then(rig.status),
    works: '"tools":812',
  },
  {
    name: 'the lists of many servers',
    under: 6,
    over: 12,
    limit: 'limits.memory',
    servers: (count) =>
      Object.fromEntries(repeat(count, (index) => [`m${index}`, greedy({ tools: 1234, size: 8200 })])),
    load: (rig) => rig.send(list).then(rig.status),
  },
  {
    name: 'the pins of tools that keep changing their names',
    under: 2,
    over: 60,
    limit: 'limits.memory',
    settings: { mcpServers: { many: greedy({ tools: 500, size: 20_000 }) } },
    load: (rig, count) =>
      inTurn(count, async () => {
        const generation = await rig.said('many__rename');
        return eventually(async () => {
          const status = await rig.status();
          if (!status.includes('limits.')) expect(await rig.send(list)).toContain(`t${generation}_0`);
          return status;
        });
      }),
  },
  {
    name: "one tool's schema",
    under: { dense: 380_000 },
    over: { dense: 30 * MIB },
    limit: 'limits.toolSize',
    servers: (options) => ({ many: greedy(options) }),
    load: (rig) => rig.send(list).then(rig.status),
    works: '"tools":13',
  },
  {
    name: "the blocks of a server's result",
    under: 2 * MIB,
    over: 30 * MIB,
    limit: 'limits.parsedSize',
    load: (rig, size) => rig.call('s__blocks', { size }),
  },
  {
    name: "a value in a server's notification",
    under: 3 * MIB,
    over: 30 * MIB,
    limit: 'limits.parsedSize',
    load: async (rig, size) => (await rig.call('s__progress', { size })) + rig.gateway.output(),
  },
  {
    name: 'the arguments of a tool of our own',
    under: 3 * MIB,
    over: 30 * MIB,
    limit: 'limits.parsedSize',
    settings: { checklists: {} },
    works: 'Invalid arguments',
    load: (rig, size) => rig.send(dense(toolCall(1, 'checklist_start', { items: '@' }), size)),
  },
  {
    name: "a REST request's body",
    under: 3 * MIB,
    over: 30 * MIB,
    limit: 'limits.parsedSize',
    works: 'endpoints.0',
    async load(rig, size) {
      const path = '/api/applications/a/environments/b/endpoints';
      return (await post(rig.origin + path, dense({ endpoints: '@' }, size), rig.second, { method: 'PUT' })).text;
    },
  },
  {
    name: "a model request's values",
    under: 3 * MIB,
    over: 30 * MIB,
    limit: 'limits.parsedSize',
    works: 'messages.0',
    load: (rig, size) => chat(rig, dense({ model: 'auto', messages: '@' }, size)),
  },
  {
    name: "the arguments of a model request's tool calls",
    under: 3,
    over: 50,
    limit: 'limits.parsedSize',
    works: '"choices"',
    hasModel: true,
    load(rig, count) {
      const called = { id: 'c', type: 'function', function: { name: 'f', arguments: dense({ a: '@' }, 1e6) } };
      return chat(rig, { model: 'auto', messages: [{ role: 'assistant', tool_calls: repeat(count, () => called) }] });
    },
  },
  ...[false, true].map((stream) => ({
    name: `the values in a model's ${stream ? 'stream' : 'reply'}`,
    under: 50_000,
    over: 4_000_000,
    limit: 'limits.parsedSize',
    works: 'local answers',
    hasModel: true,
    load(rig, count) {
      rig.model.behave = () => ({ usage: { other: repeat(count, () => ({})) } });
      const body = JSON.stringify({ model: 'local', stream, messages: [{ role: 'user', content: `hello ${count}` }] });
      const headers = { 'content-type': 'application/json' };
      return fetch(`${rig.origin}/v1/chat/completions`, { method: 'POST', headers, body }).then((reply) =>
        reply.text(),
      );
    },
  })),
  {
    name: 'model requests in flight',
    under: 3,
    over: 30,
    limit: 'limits.memory',
    works: '"choices"',
    hasModel: true,
    load(rig, count) {
      const body = dense({ model: 'auto', messages: [{ role: 'user', content: 'hello' }], other: '@' }, 1e6);
      return Promise.all(repeat(count, () => chat(rig, body)));
    },
  },
  {
    name: 'a checklist',
    under: 25,
    over: 50,
    limit: 'limits.checklistSize',
    settings: { checklists: {} },
    load: startChecklist,
  },
  {
    name: "a checklist's history",
    under: 2,
    over: 10,
    limit: 'limits.checklistSize',
    settings: { checklists: {} },
    async load(rig, count) {
      const { id: checklist } = structured(await startChecklist(rig, 0));
      const note = (index) => [{ section: 'all', note: `${index}`.padEnd(4000, 'x') }];
      await inTurn(count, (index) => rig.call('checklist_update', { checklist, updates: note(index) }));
      return rig.call('checklist_status', { checklist, history: 10_000 });
    },
  },
  {
    name: "a report's photos",
    under: 4,
    over: 200,
    limit: 'limits.memory',
    settings: { checklists: {} },
    async load(rig, count) {
      const items = repeat(count, (index) => ({ name: `item ${index}`, section: 'all' }));
      const { id: checklist } = structured(await rig.call('checklist_start', { title: 'Photos', items }));
      const photo = Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), Buffer.alloc(4 * MIB)]).toString('base64');
      await rig.call('checklist_update', { checklist, updates: [{ section: 'all', photo }] });
      return rig.call('checklist_report', { checklist, format: 'html' });
    },
  },
  {
    name: 'reads of a file',
    under: 3,
    over: 100,
    limit: 'limits.memory',
    settings: { files: { tools: true } },
    async load(rig, count) {
      const { uri } = structured(await rig.call('file_write', { path: 'f', content: text(16 * MIB) }));
      return rig.send(repeat(count, (id) => request(id, 'resources/read', { uri })));
    },
  },
  {
    name: 'results that a script does not take',
    under: 16,
    over: 40,
    limit: 'limits.memory',
    settings: { toolMode: 'code', limits: { codeTime: '50s' } },
    works: 'done',
    load: (rig, count) =>
      rig.call('run_code', {
        code: `const calls = Array.from({ length: ${count} }, () => tools.s__big({ size: ${4 * MIB} }).then(() => 0));
          for (const end = Date.now() + ${count > 16 ? 40_000 : 1000}; Date.now() < end; );
          await Promise.all(calls);
          return 'done';`,
      }),
  },
];

/** These are dropped or let go, and so have no refusal. Each sends more than the heap holds. */
const NOT_KEPT = [
  {
    name: 'the values of a result that verifies an item',
    settings: {
      checklists: {
        c: {
          details: ['size'],
          sections: {
            all: [
              {
                name: 'a',
                verify: {
                  tool: 's__blocks',
                  arguments: { size: '{{size}}', member: 'structuredContent' },
                  expect: { schema: { type: 'array' } },
                },
              },
            ],
          },
        },
      },
    },
    async load(rig) {
      const { id: checklist } = structured(
        await rig.call('checklist_start', { template: 'c', details: { size: `${50 * MIB}` } }),
      );
      expect(await rig.call('checklist_verify', { checklist, item: 'a' })).toContain('"isError":true');
    },
  },
  {
    name: 'the arguments and ids of tasks',
    async load(rig) {
      const send = await openSession(rig.url);
      const create = (input) =>
        send(
          toolCall('an id that is long', 's__task', input, {
            task: {},
            _meta: { progressToken: 'a token that is long' },
          }),
        );
      // One wide character makes the whole message take two bytes a character.
      const created = await inTurn(18, () => create({ a: `€${text(16 * MIB)}` }));
      expect(created.at(-1).text).toContain('taskId');
      await inTurn(20, async () => void (await create({ idSize: 8 * MIB })));
    },
  },
  {
    name: 'notifications for sessions that have no stream, or do not read it',
    async load(rig) {
      await inTurn(60, async (index) => {
        const send = await openSession(rig.url);
        await send(request(1, 'resources/subscribe', { uri: 'a://b' }));
        if (index % 3 > 0) await rig.readStart(undefined, { 'mcp-session-id': send.id }, { method: 'GET' });
      });
      expect(await rig.said('s__update', { count: 40, size: MIB })).toBe('sent');
    },
  },
  {
    name: 'the list that each key is given',
    settings: {
      mcpServers: { many: greedy({ tools: 1234, size: 8200 }) },
      groups: Object.fromEntries(repeat(60, (index) => [`g${index}`, { exclude: [`many__t0_${index}`] }])),
    },
    load: (rig) =>
      inTurn(60, async (index) => {
        expect((await post(`${rig.origin}/groups/g${index}/mcp`, list)).message.result.tools.length).toBeGreaterThan(
          1234,
        );
      }),
  },
];

const keyed = sharedWorld();
let second;
beforeAll(async () => (second = { 'x-api-key': await newKey(keyed().configure({}), 'second', '--admin') }));

async function rigFor({ settings: { mcpServers, limits, ...settings } = {}, hasModel }, servers) {
  const here = world();
  const model = hasModel && (await startModel(here, 'local', () => ({ delay: 1500 })));
  here.configure(
    { s: greedy(), ...mcpServers, ...servers },
    {
      ...settings,
      limits: { listWait: '50s', ...limits },
      llm: { backends: model ? { local: model.entry('local') } : {} },
    },
  );
  cpSync(keyed().path('trunkline.db'), here.path('trunkline.db'));
  const rig = await startRig(here);
  const whileHeld = async () => {
    for (const caller of [second, {}]) expect(await rig.call('s__echo', {}, caller)).toContain('"echo"');
  };
  // Calls that are held would keep it from stopping.
  here.defer(() => rig.gateway.stop('SIGKILL'));
  return { ...rig, model, second, whileHeld };
}

test.each(ROWS)(
  '$name: under the limit it works, and far over it is refused',
  async (row) => {
    const { under, over, limit, load, servers, works = '"result"' } = row;
    let rig;
    const responsesTo = async (amount) => {
      if (servers) await rig?.gateway.stop('SIGKILL');
      if (servers || !rig) rig = await rigFor(row, servers?.(amount));
      const responses = [await load(rig, amount)].flat();
      await rig.whileHeld();
      return responses;
    };
    const shortened = (responses) => responses.map((response) => response.slice(0, 300));
    const served = await responsesTo(under);
    expect(shortened(served.filter((each) => !each.includes(works) || each.includes('(limits.')))).toEqual([]);
    const refused = await responsesTo(over);
    expect(
      refused.some((each) => each.includes(`(${limit})`)),
      shortened(refused).at(-1),
    ).toBe(true);
  },
  240_000,
);

test.each(NOT_KEPT)(
  '$name are not kept',
  async (row) => {
    const rig = await rigFor(row);
    await row.load(rig);
    await rig.whileHeld();
  },
  240_000,
);

test('a text from an API or a file is measured before its escapes multiply it', async () => {
  // One wide character makes the whole text take two bytes a character.
  const controls = (size) => Buffer.concat([Buffer.from('€'), Buffer.alloc(size, 1)]);
  const api = createServer(({ url }, response) => {
    if (url === '/json') response.setHeader('content-type', 'application/json').end(`{"a":"€${text(62 * MIB)}"}`);
    else response.end(controls(Number(url.slice(1))));
  });
  await once(api.listen(0, '127.0.0.1'), 'listening');
  const parameters = [{ name: 'size', in: 'path', required: true }];
  const document = { openapi: '3.1.0', paths: { '/{size}': { get: { operationId: 'get', parameters } } } };
  const openapi = { document, baseUrl: `http://127.0.0.1:${api.address().port}` };
  const rig = await rigFor({ settings: { files: { tools: true } } }, { api: { openapi } });
  rig.here.defer(() => api.close().closeAllConnections());

  expect(await rig.said('api__get', { size: MIB })).toHaveLength(MIB + 1);
  expect(await rig.said('api__get', { size: 60 * MIB })).toContain('(limits.messageSize)');
  expect((await rig.said('api__get', { size: 'json' })).slice(0, 10)).toBe('{"a":"€xxx');
  const file = { path: 'f', content: controls(45 * MIB).toString('base64'), encoding: 'base64' };
  const { uri } = structured(await rig.call('file_write', file));
  expect(await rig.readStart(request(1, 'resources/read', { uri }))).toContain('"blob":');
  await rig.whileHeld();
});

test('what a caller held is free again when it goes, and a second caller has its own half', async () => {
  const rig = await rigFor({});
  const big = toolCall(1, 's__big', { size: 60 * MIB });
  const [stalled] = await once(rig.begin().end(JSON.stringify(big)), 'response');
  expect(await rig.readStart(big)).toContain('one caller may hold half of 144 MiB (limits.memory)');
  expect(await rig.readStart(big, second)).toContain('"result"');
  stalled.destroy();
  await eventually(async () => expect(await rig.readStart(big)).toContain('"result"'));
});

test.each([
  ['YAML', (count) => `mcpServers: {}\nx-list:\n${'- a\n'.repeat(count)}`, 200_000, 2_000_000],
  ['YAML in flow style', (count) => `mcpServers: {}\nx-list: [${'{},'.repeat(count)}]`, 200_000, 2_700_000],
  ['JSON', (count) => `{"mcpServers":{},"x-list":[${'{},'.repeat(count)}{}]}`, 1_000_000, 2_700_000],
  ['TOML', (count) => `x-list = [${'1,'.repeat(count)}]\n[mcpServers]\n`, 200_000, 4_000_000],
])('a dense configuration in %s is read under the limit, and refused far over it', async (_, write, under, over) => {
  const here = world();
  here.write('trunkline.yaml', write(under));
  expect(await smallHeap(here, ['validate']).exited).toEqual([0, null]);
  here.write('trunkline.yaml', write(over));
  const refused = smallHeap(here, ['validate']);
  expect(await refused.exited).toEqual([2, null]);
  await refused.printed(/over the limit of .*TRUNKLINE_MAX_PARSED_FILE_SIZE/);
});
