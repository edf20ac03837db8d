import { once } from 'node:events';
import ssh2 from 'ssh2';
import { describe, expect, test } from 'vitest';
import { startModel } from '../support/model-server.js';
import { kit, raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { connect } from '../support/sdk-clients.js';
import { initialize, post, postModern, stdio, toolCall } from '../support/wire-clients.js';
import { eventually, sharedWorld, world } from '../support/world.js';

const DEBUG = { log: { level: 'debug', format: 'json' } };
const PRIVATE = 'words-of-the-user';
const SECRET = 'hunter2-hunter2';
const RELAYED = ['Received', 'Routed', 'Sent to the server', 'The server answered', 'Replied'];

const linesOf = (gateway) => [...gateway.output().matchAll(/^(\{"level".*)\n/gm)].map(([, line]) => JSON.parse(line));
const messagesOf = (lines) => lines.map(({ msg }) => msg);

/** Does `work`, and gives the lines of the first new request that has these fields, once it has ended. */
async function follow(gateway, fields, work) {
  const earlier = linesOf(gateway).length;
  await work();
  const lines = await eventually(() => {
    const all = linesOf(gateway).slice(earlier);
    const first = all.find((line) => Object.entries(fields).every(([name, value]) => line[name] === value));
    const own = all.filter(({ requestId }) => requestId === first.requestId);
    expect(messagesOf(own).join()).toMatch(/Replied|no reply/);
    return own;
  });
  expect(JSON.stringify(linesOf(gateway))).not.toContain(PRIVATE);
  return lines;
}

describe('at debug, one requestId follows a call', () => {
  const shared = sharedWorld();
  const sshKey = ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256 });
  let started;
  async function start() {
    const here = shared();
    here.write('authorized_keys', sshKey.public);
    const [broken, small] = await Promise.all([
      startModel(here, 'broken', () => ({ status: 500 })),
      startModel(here, 'small'),
    ]);
    const llm = { backends: { broken: broken.entry('local'), small: small.entry('cloud') } };
    here.configure(
      {
        s: raw({}, { env: { API_TOKEN: SECRET } }),
        dying: raw(),
        modern: kit('modern'),
      },
      { ...DEBUG, llm, wrappers: { wrapped: { tool: 's__state' } } },
    );
    return here.serve({ args: ['--ssh-port', '0'] });
  }
  const serving = () => (started ??= start());

  test.for([
    ['legacy', 's', post],
    ['legacy', 'modern', post],
    ['modern', 's', postModern],
    ['modern', 'modern', postModern],
  ])('from a %s client over HTTP to the server %s and back', async ([, server, send]) => {
    const gateway = await serving();
    const name = `${server}__echo`;
    const lines = await follow(gateway, { name }, () => send(gateway.url, toolCall(7, name, { text: PRIVATE })));
    const durationMs = expect.any(Number);
    expect(lines).toMatchObject([
      { level: 'debug', msg: 'Received', listener: 'http', caller: 'local', method: 'tools/call', name, rpcId: '7' },
      { msg: 'Routed', server, name },
      { msg: 'Sent to the server', server, method: 'tools/call', rpcId: expect.any(String) },
      { msg: 'The server answered', server, outcome: 'ok', durationMs },
      { msg: 'Replied', outcome: 'ok', durationMs },
    ]);
  });

  test('over SSH', async () => {
    const gateway = await serving();
    const port = Number(await gateway.printed(/(?<=SSH is on port )\d+/));
    const client = new ssh2.Client().connect({ host: '127.0.0.1', port, username: 'mcp', privateKey: sshKey.private });
    shared().defer(() => client.end());
    await once(client, 'ready');
    const call = `${JSON.stringify(toolCall(1, 's__echo', { text: PRIVATE }))}\n`;
    const lines = await follow(gateway, { listener: 'ssh' }, () =>
      client.exec('mcp', (_, channel) => channel.resume().write(call)),
    );
    expect(messagesOf(lines)).toEqual(RELAYED);
  });

  test('over REST', async () => {
    const gateway = await serving();
    const rest = restAt(gateway.origin, (await shared().run(['key', 'create', 'admin', '--admin'])).stdout);
    const path = '/api/tools/s__echo/call';
    const lines = await follow(gateway, { path }, () =>
      rest(`POST ${path}?${PRIVATE}`, { arguments: { text: PRIVATE } }),
    );
    expect(messagesOf(lines)).toEqual(RELAYED);
    expect(lines.at(-1)).toMatchObject({ outcome: 'ok', status: 200 });
  });

  test('from a model route to each backend that is tried', async () => {
    const gateway = await serving();
    const path = '/v1/chat/completions';
    const chat = { model: 'auto', messages: [{ role: 'user', content: PRIVATE }] };
    expect(await follow(gateway, { path }, () => post(gateway.origin + path, chat))).toMatchObject([
      { msg: 'Received', method: 'POST' },
      { level: 'info', msg: expect.stringMatching(/^Routed to local/) },
      { msg: 'Sent to a model', backend: 'broken', purpose: 'answer' },
      { msg: 'The model call ended', backend: 'broken', outcome: 'error' },
      { msg: 'Sent to a model', backend: 'small' },
      { msg: 'The model call ended', backend: 'small', outcome: 'ok' },
      { msg: 'Replied', status: 200 },
    ]);
  });

  const sampling = { messages: [{ role: 'user', content: { type: 'text', text: PRIVATE } }], maxTokens: 9 };
  test.for([
    ['s__ask', { method: 'sampling/createMessage', params: sampling }],
    ['modern__ask_model', { prompt: PRIVATE }],
    ['ask_llm', { prompt: PRIVATE }],
  ])('from %s to the model that answers for it', async ([name, input]) => {
    const gateway = await serving();
    const lines = await follow(gateway, { name }, () => post(gateway.url, toolCall(1, name, input)));
    expect(lines).toContainEqual(expect.objectContaining({ msg: 'The model call ended', outcome: 'ok' }));
  });

  test('through an inner call', async () => {
    const gateway = await serving();
    const lines = await follow(gateway, { name: 'wrapped' }, () => post(gateway.url, toolCall(1, 'wrapped')));
    expect(lines.slice(1)).toMatchObject([
      { msg: 'Routed', name: 'wrapped' },
      { msg: 'Routed an inner call', server: 's', name: 's__state' },
      { msg: 'Sent to the server' },
      { msg: 'The server answered' },
      { msg: 'The inner call ended', outcome: 'ok' },
      { msg: 'Replied' },
    ]);
  });

  test.for(['s', 'modern'])("through the server %s's question to the client", async (server) => {
    const gateway = await serving();
    const { call } = await connect(shared(), { url: gateway.url });
    const name = `${server}__ask`;
    const lines = await follow(gateway, { name }, () => call(name, { tag: PRIVATE }));
    expect(lines.filter(({ msg }) => /asked|question/.test(msg))).toMatchObject([
      { msg: 'The server asked', server, method: 'elicitation/create' },
      { msg: 'The question ended', outcome: 'ok' },
    ]);
  });

  test("and a modern client's retry names the request that it resumes", async () => {
    const gateway = await serving();
    const { call } = await connect(shared(), { url: gateway.url, sdk: '2.x modern' });
    const lines = await follow(gateway, { name: 's__ask' }, () => call('s__ask', { tag: PRIVATE }));
    expect(lines.find(({ msg }) => msg === 'Replied').outcome).toBe('asked');
    await eventually(() => expect(linesOf(gateway).map(({ resumes }) => resumes)).toContain(lines[0].requestId));
  });

  test.for([
    ['s__fail', { error: { code: -32000, message: PRIVATE } }, { msg: 'The server answered', errorCode: -32000 }],
    ['dying__exit', { code: 1 }, { msg: 'The server did not answer', failure: 'lost' }],
    ['s__missing', {}, { msg: 'Received' }],
  ])('to the failure of %s', async ([name, input, last]) => {
    const gateway = await serving();
    const lines = await follow(gateway, { name }, () => post(gateway.url, toolCall(1, name, input)));
    expect(lines.slice(-2)).toMatchObject([last, { msg: 'Replied', outcome: 'error', errorCode: expect.any(Number) }]);
  });

  test('and calls in flight together keep their lines apart', async () => {
    const gateway = await serving();
    const ids = [101, 102, 103];
    const calls = ids.map((id) => () => post(gateway.url, toolCall(id, 's__sleep', { ms: 50 })));
    const all = await Promise.all(ids.map((id, index) => follow(gateway, { rpcId: String(id) }, calls[index])));
    for (const lines of all) expect(messagesOf(lines)).toEqual(RELAYED);
  });

  test('with no secret and no endless text in a field', async () => {
    const gateway = await serving();
    const name = `${SECRET} ${'x'.repeat(180)}${SECRET}${'x'.repeat(5000)}`;
    const [first] = await follow(gateway, { rpcId: '55' }, () => post(gateway.url, toolCall(55, name)));
    expect(first.name).toMatch(/^\[redacted\] x{180}\[redacted$/);
  });

  test('and a request that is refused at the door says why', async () => {
    const gateway = await serving();
    await post(gateway.url, toolCall(1, 's__echo'), { 'mcp-session-id': 'gone' });
    await gateway.printed(/"status":404,"reason":"[^"]*session.*"msg":"Refused"/);
  });
});

test('a call over stdio can be followed to its cancellation, and a reload turns that on', async () => {
  const here = world({ s: raw() }, { log: { format: 'json' } });
  const gateway = stdio(here);
  await gateway.send(initialize());
  await gateway.send(toolCall(1, 's__echo'));
  expect(gateway.output()).not.toContain('requestId');
  here.configure({ s: raw() }, DEBUG);
  await gateway.printed(/was reloaded/);
  const lines = await follow(gateway, { listener: 'stdio' }, async () => {
    gateway.write(toolCall(2, 's__sleep', { ms: 60_000 }));
    await gateway.printed(/Sent to the server/);
    gateway.write({ jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId: 2, reason: PRIVATE } });
  });
  expect(lines.slice(-2)).toMatchObject([
    { msg: 'The server did not answer', outcome: 'cancelled' },
    { msg: 'Ended with no reply', outcome: 'cancelled' },
  ]);
});

test("a server's line has the JSON fields that it always had", async () => {
  const { stderr } = await world({ s: raw({ noise: '100%s sure\n' }) }, DEBUG).run(['call', 's__echo']);
  expect(stderr).toMatch(/^\{"level":"info","time":"[\d-]{10}T[\d:.]{12}Z","server":"s","msg":"[^"]*: 100%s sure"\}$/m);
});

test('as text, a line has its fields after its message, and a value cannot forge a field or a line', async () => {
  const gateway = stdio(world({ s: raw() }, { log: { level: 'debug' } }));
  await gateway.send(toolCall(1, 's__echo'));
  await gateway.printed(
    /^\S+Z debug \[s\] The server answered requestId=\w{12} rpcId=\d+ outcome=ok durationMs=[\d.]+$/m,
  );
  await gateway.send(toolCall(2, 'a outcome=ok\n\u001b[2J\u009b'));
  await gateway.printed(/ debug Received .* name="a outcome=ok\\n\\u001b\[2J\?" rpcId=2$/m);
});

test('a host that never reads the log is still served, and the lines that wait for it are bounded', async () => {
  const gateway = stdio(world({ s: raw() }, DEBUG));
  const { stderr } = gateway.child;
  stderr.pause();
  // Each ping has two lines of over 250 bytes together, so these are several times the bound.
  const pings = Array.from({ length: 15_000 }, (_, id) => JSON.stringify({ jsonrpc: '2.0', id, method: 'ping' }));
  gateway.write(pings.join('\n'));
  await gateway.answerTo(pings.length - 1);
  let bytes = 0;
  stderr.on('data', (chunk) => (bytes += chunk.length)).resume();
  gateway.child.stdin.end();
  await once(stderr, 'end');
  expect(bytes).toBeGreaterThan(2 ** 20);
  expect(bytes).toBeLessThan(2 * 2 ** 20);
});

test.each([
  ['the end of its input', (child) => child.stdin.end()],
  ['SIGTERM', (child) => child.kill('SIGTERM')],
])('a gateway whose log is never read exits on %s', async (_how, stop) => {
  const gateway = stdio(world({ s: raw() }, DEBUG));
  gateway.child.stderr.pause();
  // Their lines are more than a pipe holds.
  const pings = Array.from({ length: 4000 }, (_, id) => JSON.stringify({ jsonrpc: '2.0', id, method: 'ping' }));
  gateway.write(pings.join('\n'));
  await gateway.answerTo(pings.length - 1);
  stop(gateway.child);
  expect(await gateway.exited).toEqual([0, null]);
});
