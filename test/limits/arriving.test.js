// A server on HTTP can be sending one response for each call in flight, so their sum needs a bound too.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { post, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';
import { MIB, text } from './memory-rig.js';

const RESULTS = {
  initialize: { protocolVersion: '2025-11-25', capabilities: { tools: {} }, serverInfo: { name: 's', version: '1' } },
  'tools/list': { tools: [{ name: 'get', inputSchema: { type: 'object' } }] },
};
const DOCUMENT = { openapi: '3.1.0', paths: { '/get': { get: { operationId: 'get' } } } };
/** More than the sockets' buffers take, so that a finished write shows that the gateway has read most of it. */
const SIZE = 12 * MIB;

const resultOf = (id) =>
  JSON.stringify({ jsonrpc: '2.0', id, result: { content: [{ type: 'text', text: text(SIZE) }] } });
const KINDS = {
  JSON: { type: 'application/json', body: resultOf },
  'an event stream': { type: 'text/event-stream', body: (id) => `data: ${resultOf(id)}\n\n` },
  'an API': { type: 'text/plain', body: () => text(SIZE), isApi: true },
};

test.each(Object.keys(KINDS))('responses that are still arriving as %s count towards limits.memory', async (kind) => {
  const { type, body, isApi } = KINDS[kind];
  let together;
  let endings = [];
  const server = createServer(async (request, response) => {
    if (!isApi && request.method !== 'POST') return response.writeHead(405).end();
    const { id, method } = isApi ? { id: 0, method: 'tools/call' } : await json(request);
    if (id === undefined) return response.writeHead(202).end();
    if (method !== 'tools/call')
      return response
        .setHeader('content-type', 'application/json')
        .end(JSON.stringify({ jsonrpc: '2.0', id, result: RESULTS[method] ?? {} }));
    // No response ends until all of them are nearly whole.
    const whole = body(id);
    await new Promise((resolve) =>
      response.setHeader('content-type', type).on('close', resolve).write(whole.slice(0, -9), resolve),
    );
    if (endings.push(() => response.end(whole.slice(-9))) === together) for (const end of endings) end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const base = `http://127.0.0.1:${server.address().port}`;
  const here = world();
  here.defer(() => server.close().closeAllConnections());
  const entry = isApi ? { openapi: { document: DOCUMENT, baseUrl: base } } : { url: base, protocol: 'legacy' };
  const { url } = await here.configure({ s: entry }, { limits: { memory: '64MiB' } }).serve();
  const callAtOnce = (count) => {
    together = count;
    endings = [];
    return Promise.all(
      Array.from({ length: count }, async () => (await post(url, toolCall(1, 's__get'))).text.slice(0, 400)),
    );
  };

  expect((await callAtOnce(8)).join()).toContain('one server may hold half of 64 MiB (limits.memory)');
  // Nothing is still counted for the responses that were refused or delivered.
  expect(await callAtOnce(2)).toEqual([expect.stringContaining(text(100)), expect.stringContaining(text(100))]);
});
