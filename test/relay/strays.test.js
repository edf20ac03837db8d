import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { openSession, post, postModern, request, said, toolCall } from '../support/wire-clients.js';
import { eventually, isAlive, world } from '../support/world.js';

test('a batch is bounded, since each of its entries costs far more than its bytes', async () => {
  const { url } = await world({}).serve();
  const pings = (length) => Array.from({ length }, (_, id) => request(id, 'ping'));
  expect((await post(url, pings(1000))).message).toHaveLength(1000);
  for (const body of [pings(1001), `[${'0,'.repeat(4_000_000)}0]`]) {
    const { status, message } = await post(url, body);
    expect([status, message.error?.code]).toEqual([400, -32600]);
    expect(message.error.message).toContain('1000');
  }
});

test('a request that arrives as its session ends leaves no process behind', async () => {
  const here = world();
  const entry = raw({ journal: here.path('journal') }, { isolation: 'session' });
  const { url, origin } = await here.configure({ s: entry }).serve();
  await post(url, request(1, 'tools/list'));

  const [stream] = await once(httpRequest(`${origin}/sse`).end(), 'response');
  const [endpoint] = /\/messages\S+/.exec(await once(stream, 'data'));
  const headers = { 'content-type': 'application/json', expect: '100-continue' };
  const late = httpRequest(origin + endpoint, { method: 'POST', headers });
  await once(late, 'continue');
  stream.destroy();
  await eventually(async () => expect((await post(origin + endpoint, request(1, 'ping'))).status).toBe(404));
  await once(late.end(JSON.stringify(toolCall(2, 's__echo'))), 'response');

  const witness = await connect(here, { url });
  const { pid } = await witness.json('s__state');
  const started = () => here.lines('journal').flatMap((line) => /^start (\d+)/.exec(line)?.[1] ?? []);
  await eventually(() => expect(started().map(Number).filter(isAlive)).toEqual([pid]), 5000);
});

test('the status of a task that nobody here made goes to nobody', async () => {
  const peer = await connect(world({ s: raw() }));
  const params = { taskId: 'of another', status: 'working', statusMessage: 'private' };
  await peer.call('s__notify', { method: 'notifications/tasks/status', params });
  await peer.call('s__echo');
  expect(peer.noticed('tasks/status')).toEqual([]);
});

test('a request that outwaits its session leaves no process behind', async () => {
  const here = world();
  const options = { journal: here.path('journal'), delay: 1500, lists: { resources: [{ uri: 'a://b', name: 'b' }] } };
  const { url } = await here.configure({ s: raw(options, { isolation: 'session' }) }).serve();
  const [stream] = await once(httpRequest(new URL('/sse', url)).end(), 'response');
  const [endpoint] = /\/messages\S+/.exec(await once(stream, 'data'));
  await post(new URL(endpoint, url), request(1, 'resources/read', { uri: 'a://b' }));
  stream.destroy();

  const { pid } = said((await (await openSession(url))(toolCall(1, 's__state'))).message);
  const started = () => here.lines('journal').flatMap((line) => /^start (\d+)/.exec(line)?.[1] ?? []);
  await eventually(() => expect(started().map(Number).filter(isAlive)).toEqual([pid]), 8000);
});

test("a legacy server's own use of a code that the modern era defines does not pass for that", async () => {
  const { url } = await world({ s: raw() }).serve();
  for (const code of [-32020, -32021, -32022]) {
    const error = { code, message: 'Out of stock.', data: 1 };
    const call = toolCall(1, 's__fail', { error });
    const { status, message } = await postModern(url, call);
    expect([status, message.error]).toEqual([200, { ...error, code: -32603 }]);
    expect((await post(url, call)).message.error).toEqual(error);
  }
});
