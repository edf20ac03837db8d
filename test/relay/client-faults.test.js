import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { initialize, openSession, post, postModern, request, said, stdio, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
const callWith = (text) =>
  `{"jsonrpc":"2.0","method":"tools/call","params":{"name":"s__echo","arguments":{"id":"decoy","a":${text}}},"id":5}`;

const BAD_INPUT = [
  ['not JSON', 'hello', null, -32700],
  ['a raw line break in a string', callWith('"a\rb"'), 5, -32700],
  ['a bad escape', callWith('"\\x"'), 5, -32700],
  ['bytes that are not UTF-8', Buffer.from(callWith('"\xff"'), 'latin1'), 5, -32700],
  ['an empty batch', '[]', null, -32600],
  ['no version', '{"id":5,"method":"ping"}', 5, -32600],
  ['a null id', '{"jsonrpc":"2.0","id":null,"method":"ping"}', null, -32600],
  ['params that are a list', request(5, 'ping', []), 5, -32600],
  ['a name that is no string', request(5, 'tools/call', { name: {} }), 5, -32602],
  ['arguments that are a string', toolCall(5, 's__echo', 'x'), 5, -32602],
  ['a cursor that we never gave', request(5, 'tools/list', { cursor: 'x' }), 5, -32602],
  ['nesting just over the limit', callWith(nested(254)), 5, -32600, 'limits.jsonDepth'],
  ['nesting far over the limit', callWith(nested(400_000)), 5, -32600, 'limits.jsonDepth'],
  ['a message over the limit', callWith(`"${'x'.repeat(2 ** 20)}"`), 5, -32600, '1 MiB (limits.messageSize)'],
];

test.each(['stdio', 'http'])('bad input on %s gets its own error, and the next call works', async (way) => {
  const here = world({ s: raw() }, { limits: { messageSize: '1MiB' } });
  const client = way === 'stdio' ? stdio(here) : await here.serve();
  const send = async (body) => {
    if (way === 'http') return (await post(client.url, body)).message;
    client.messages.length = 0;
    client.write(body);
    return client.next(() => true);
  };
  for (const [what, body, id, code, words = ''] of BAD_INPUT) {
    expect(await send(body), what).toMatchObject({ id, error: { code, message: expect.stringContaining(words) } });
    expect((await send(callWith(nested(253)))).result, `after ${what}`).toBeDefined();
  }
  const batch = await send([
    toolCall(1, 's__echo'),
    { jsonrpc: '2.0', method: 'notifications/initialized' },
    7,
    request(2, 'ping'),
  ]);
  expect(batch.map(({ id }) => id).sort()).toEqual([1, 2, null]);
});

test.each([
  ['too large', { result: '{"content":[],"a":"@"}', times: 65 * 2 ** 20 }, '64 MiB (limits.messageSize)'],
  [
    'too deep',
    {
      result: `{"a":"@","b":${nested(100)}}`
        .replace('"b":', `"b":${'['.repeat(200)}`)
        .replace(/}$/, `${']'.repeat(200)}}`),
    },
    'limits.jsonDepth',
  ],
  ['not JSON', { result: '{"a":NaN}' }, 'cannot be relayed'],
])('a result that is %s fails its own call alone', async (_, input, words) => {
  const peer = await connect(world({ s: raw() }));
  const { pid } = await peer.json('s__state');
  const other = peer.json('s__sleep', { ms: 300 });
  await expect(peer.call('s__verbatim', input)).rejects.toThrow(words);
  expect((await other).pid).toBe(pid);
});

test('concurrent clients that reuse ids and progress tokens each get their own', async () => {
  const { url } = await world({ s: raw() }).serve();
  const senders = [
    ...(await Promise.all([1, 2, 3].map(() => openSession(url)))),
    (body) => post(url, body),
    (body) => postModern(url, body),
  ];
  const id = fc.constantFrom(0, 1, 2, '1', 'a');
  const calls = fc.uniqueArray(
    fc.record({ client: fc.nat(senders.length - 1), id, progressToken: id, ms: fc.nat(15) }),
    {
      selector: (call) => JSON.stringify([call.client, call.id]),
      minLength: 4,
    },
  );
  await fc.assert(
    fc.asyncProperty(calls, async (planned) => {
      await Promise.all(
        planned.map(async ({ client, id, progressToken, ms }, index) => {
          const tag = `call ${index}`;
          const { messages, message } = await senders[client](
            toolCall(id, 's__sleep', { ms, tag, ticks: 2 }, { _meta: { progressToken } }),
          );
          expect(messages.slice(0, -1).map(({ params }) => params)).toEqual(
            [1, 2].map((progress) => ({ progressToken, progress, message: tag })),
          );
          expect([message.id, said(message).tag]).toEqual([id, tag]);
        }),
      );
    }),
    { seed: 2026, numRuns: 25 },
  );
});

test("a cancellation ends its own client's call and no other's", async () => {
  const here = world();
  const { url } = await here.configure({ s: raw({ journal: here.path('journal') }) }).serve();
  const [one, two] = await Promise.all([openSession(url), openSession(url)]);
  const calls = [one(toolCall(1, 's__sleep', { ms: 600_000 })), two(toolCall(1, 's__sleep', { ms: 600 }))];
  await eventually(() => expect(here.lines('journal').filter((line) => line === 'tools/call sleep')).toHaveLength(2));
  await one({ jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId: 1 } });
  expect((await Promise.all(calls)).map(({ messages }) => messages.length)).toEqual([0, 1]);
});

describe('a session', () => {
  test('survives a restart, with what it negotiated', async () => {
    const here = world({ s: raw() });
    const first = await here.serve();
    const peer = await connect(here, { url: first.url });
    await peer.call('s__echo');
    await first.stop();
    await here.serve({ port: first.port });
    expect(await peer.json('s__ask', { tag: 'Still there?' })).toMatchObject({ action: 'accept' });
  });

  test('is unknown when forged, ended, or taken to another endpoint', async () => {
    const { url, origin } = await world({ s: raw() }).serve();
    const send = await openSession(url);
    const statusOf = async (endpoint, id) =>
      (await post(endpoint, request(1, 'ping'), { 'mcp-session-id': id })).status;
    expect([
      await statusOf(url, send.id),
      await statusOf(url, `x${send.id}`),
      await statusOf(`${origin}/servers/s/mcp`, send.id),
    ]).toEqual([200, 404, 404]);
    await fetch(url, { method: 'DELETE', headers: { 'mcp-session-id': send.id } });
    expect(await statusOf(url, send.id)).toBe(404);
  });

  test('past the limit is refused by name, until an idle one gives way', async () => {
    const { url } = await world({}, { limits: { sessions: 2, sessionIdle: '1s' } }).serve();
    const first = await openSession(url);
    await openSession(url);
    expect(await post(url, initialize())).toMatchObject({
      status: 503,
      message: { id: 0, error: { message: expect.stringContaining('limits.sessions') } },
    });
    await eventually(async () => expect((await post(url, initialize())).status).toBe(200));
    await eventually(async () => expect((await first(request(1, 'ping'))).status).toBe(200));
  });
});

test('a list past the limit of tools is refused by name, and calls go on', async () => {
  const peer = await connect(
    world(
      { a: raw({ toolCount: 30 }), b: raw({ toolCount: 30 }), huge: raw({ toolCount: 100 }) },
      { limits: { tools: 60 } },
    ),
  );
  await expect(peer.toolNames()).rejects.toThrow('limits.tools');
  expect((await peer.status('huge')).error).toContain('limits.tools');
  expect((await peer.json('a__t1')).name).toBe('t1');
});

test('only local callers with a JSON body are served', async () => {
  const { port } = await world({}, { http: { allowedOrigins: ['https://app.example'] } }).serve();
  const statusOf = async (headers, path = '/mcp') => {
    const sent = httpRequest({
      host: '127.0.0.1',
      port,
      path,
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
    });
    const [response] = await once(sent.end(JSON.stringify(request(1, 'ping'))), 'response');
    return response.resume().statusCode;
  };
  for (const headers of [
    { host: 'localhost:1' },
    { host: '[::1]' },
    { origin: 'http://localhost:6274' },
    { origin: 'https://app.example' },
  ]) {
    expect(await statusOf(headers), JSON.stringify(headers)).toBe(200);
  }
  const hosts = ['evil.example', 'localhost.evil.example', '127.0.0.1.evil.example', 'localhost@evil.example'];
  const refused = [...hosts.flatMap((host) => [{ host }, { origin: `http://${host}` }]), { origin: 'null' }];
  for (const path of ['/mcp', '/sse', '/messages', '/servers/s/mcp']) {
    expect(await statusOf({ 'x-forwarded-for': '127.0.0.1' }, path), path).toBe(401);
    for (const headers of refused)
      expect(await statusOf(headers, path), `${path} ${JSON.stringify(headers)}`).toBe(403);
  }
  expect(await statusOf({ 'content-type': 'text/plain' })).toBe(415);
  expect([
    await statusOf({}, '/servers/none/mcp'),
    await statusOf({}, '/servers/%/mcp'),
    await statusOf({}, '/other'),
  ]).toEqual([404, 404, 404]);
});

test('requests that are piped in get their answers before the process ends', async () => {
  const input = [initialize(), toolCall(1, 's__sleep', { ms: 200 })]
    .map((message) => JSON.stringify(message))
    .join('\r\n');
  const { stdout, exitCode } = await world({ s: raw() }).run([], { input: `\uFEFF${input}` });
  expect(stdout.split('\n').map((line) => JSON.parse(line))).toMatchObject([
    { id: 0, result: {} },
    { id: 1, result: {} },
  ]);
  expect(exitCode).toBe(0);
});
