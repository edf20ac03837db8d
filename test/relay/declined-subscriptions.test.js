import { expect, test } from 'vitest';
import { openSession, request } from '../support/wire-clients.js';
import { world } from '../support/world.js';

/** A modern server that declares more than it agrees to: changes to tools, and to one resource of two. */
const SERVER = `
const send = (message) => console.log(JSON.stringify({ jsonrpc: '2.0', ...message }));
const capabilities = { tools: { listChanged: true }, resources: { listChanged: true, subscribe: true } };
const resources = ['a://yes', 'a://no'].map((uri) => ({ uri, name: uri }));
const notifications = { toolsListChanged: true, resourceSubscriptions: ['a://yes'] };
require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method } = JSON.parse(line);
  const _meta = { 'io.modelcontextprotocol/subscriptionId': id };
  if (method === 'subscriptions/listen')
    send({ method: 'notifications/subscriptions/acknowledged', params: { notifications, _meta } });
  else if (id === undefined) console.error(method);
  else send({ id, result: { supportedVersions: ['2026-07-28'], capabilities, resources, tools: [], resourceTemplates: [] } });
});`;

test('what a server leaves out of its acknowledgement is not promised to a client', async () => {
  const here = world();
  const gateway = await here
    .configure({ s: { command: process.execPath, args: [here.write('s.cjs', SERVER)] } })
    .serve();
  const send = await openSession(gateway.url);
  const subscribe = async (uri) => (await send(request(1, 'resources/subscribe', { uri }))).message;
  expect(await subscribe('a://yes')).toMatchObject({ result: {} });
  expect((await subscribe('a://no')).error.message).toContain('declined');
  await gateway.printed(/declared resourcesListChanged, but declined/);
  await gateway.printed(/notifications\/cancelled/);
});
