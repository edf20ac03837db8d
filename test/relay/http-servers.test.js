import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { connect } from '../support/sdk-clients.js';
import { eventually, world } from '../support/world.js';

const RESULT = { content: [{ type: 'text', text: '"done"' }] };
const openStream = (response) => response.writeHead(200, { 'content-type': 'text/event-stream' });
const event = (message) => `data: ${JSON.stringify({ jsonrpc: '2.0', ...message })}\n\n`;
const sendJson = (response, message, status = 200) =>
  response
    .writeHead(status, { 'content-type': 'application/json' })
    .end(JSON.stringify({ jsonrpc: '2.0', ...message }));

/** A client of a server with the one tool `s__t`. `handlers` has a function for a method, or for `GET`. */
async function behind(era, handlers, entry) {
  const capabilities = { tools: {} };
  const results = {
    ...(era === 'modern'
      ? { 'server/discover': { supportedVersions: ['2026-07-28'], capabilities } }
      : { initialize: { protocolVersion: '2025-11-25', capabilities } }),
    'tools/list': { tools: [{ name: 't', inputSchema: { type: 'object' } }] },
  };
  const server = createServer(async (request, response) => {
    const message = request.method === 'POST' ? JSON.parse(await text(request)) : { method: request.method };
    const { id, method } = message;
    if (handlers[method]) return handlers[method](response, message, request);
    if (id === undefined) return response.writeHead(request.method === 'POST' ? 202 : 405).end();
    sendJson(
      response,
      results[method] ? { id, result: results[method] } : { id, error: { code: -32601, message: '' } },
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const here = world({ s: { url: `http://127.0.0.1:${server.address().port}/mcp`, ...entry } });
  here.defer(() => (server.close(), server.closeAllConnections()));
  return connect(here, { capabilities: {} });
}

test('an HTTP server that is slow to answer the probe is not taken for an old one', async () => {
  const result = { supportedVersions: ['2026-07-28'], capabilities: { tools: {} } };
  let discovered = false;
  let greetedEarly = false;
  const peer = await behind('modern', {
    'server/discover': (response, { id }) =>
      setTimeout(() => ((discovered = true), sendJson(response, { id, result })), 2500),
    initialize: (response) => ((greetedEarly ||= !discovered), response.writeHead(400).end()),
    'tools/call': (response, { id }) => sendJson(response, { id, result: RESULT }),
  });
  expect([await peer.json('s__t'), greetedEarly]).toEqual(['done', false]);
});

test('an old HTTP server that never answers the probe is reached within a short startupTimeout', async () => {
  const handlers = {
    'server/discover': () => {},
    'tools/call': (response, { id }) => sendJson(response, { id, result: RESULT }),
  };
  expect(await (await behind('legacy', handlers, { startupTimeout: '9s' })).json('s__t')).toBe('done');
});

describe.each(['legacy', 'modern'])('a %s HTTP server', (era) => {
  test('that leaves its streams open after the answer has them closed', async () => {
    let open = 0;
    const peer = await behind(era, {
      'tools/call': (response, { id }) => {
        open++;
        response.once('close', () => open--);
        openStream(response).write(event({ id: id % 2 ? id : String(id), result: RESULT }));
      },
    });
    for (let call = 0; call < 4; call++) expect(await peer.json('s__t')).toBe('done');
    await eventually(() => expect(open).toBe(0), 8000);
  });

  test('keeps the code and data of an error, whatever its status', async () => {
    const error = { code: 4711, message: 'No such order.', data: { order: 7 } };
    const peer = await behind(era, {
      'tools/call': (response, { id, params }) => sendJson(response, { id, error }, params.arguments.status),
    });
    for (const status of [400, 404, 422, 429, 500])
      await expect(peer.call('s__t', { status })).rejects.toMatchObject({ code: error.code, data: error.data });
    await expect(peer.call('s__t', { status: 401 })).rejects.toThrow('credentials');
  });
});

describe('a legacy answer stream that can be resumed', () => {
  function polled(first, onPoll) {
    let call = undefined;
    let polls = 0;
    return behind('legacy', {
      'tools/call': (response, { id }) => ((call = id), openStream(response).end(`id: 1\n${first}data: \n\n`)),
      GET: (response, _, { headers }) => {
        if (headers['last-event-id'] !== '1') return response.writeHead(405).end();
        if (++polls === 3) return openStream(response).end(event({ id: call, result: RESULT }));
        onPoll(openStream(response));
      },
    });
  }

  test('is polled for as long as the server asks', async () => {
    expect(await (await polled('retry: 20\n', (response) => response.end())).json('s__t')).toBe('done');
  });

  test('outlasts a proxy that cuts it whenever it is idle', async () => {
    const cut = (response) => (response.write(':\n\n'), setTimeout(() => response.destroy(), 1200));
    expect(await (await polled('', cut)).json('s__t')).toBe('done');
  });

  test('fails its call when the server has no more to say', async () => {
    await expect((await polled('', (response) => response.end())).call('s__t')).rejects.toThrow('without a result');
  });
});

test.each([0, 2 ** 32])('a GET stream that ends with "retry: %d" is not opened again in a spin', async (retry) => {
  let opened = 0;
  const peer = await behind('legacy', {
    GET: (response) => (opened++, openStream(response).end(`retry: ${retry}\n\n`)),
    'tools/call': (response, { id }) => setTimeout(() => sendJson(response, { id, result: RESULT }), 1000),
  });
  await peer.call('s__t');
  expect(opened).toBeLessThan(30);
});

describe('a task that is followed for a legacy client', () => {
  async function following(stateAt) {
    const seen = { polls: 0, cancelled: [] };
    const task = { taskId: 'a', status: 'working', pollIntervalMs: 50 };
    const handlers = {
      'tools/call': (response, { id }) => sendJson(response, { id, result: { resultType: 'task', ...task } }),
      'tasks/get': (response, { id }) => sendJson(response, { id, result: { ...task, ...stateAt(++seen.polls) } }),
      'tasks/cancel': (response, { id, params }) => {
        seen.cancelled.push(params.taskId);
        sendJson(response, { id, result: {} });
      },
    };
    const peer = await behind('modern', handlers, { timeout: '1500ms' });
    return { seen, call: () => peer.json('s__t', {}, { timeout: 20_000 }) };
  }

  test.each([
    ['stands still', {}, 'did not move on'],
    ['asks what the client cannot answer', { inputRequests: { q: { method: 'roots/list' } } }, 'roots'],
  ])('is cancelled when it %s', async (_, state, message) => {
    const { seen, call } = await following(() => state);
    await expect(call()).rejects.toThrow(message);
    await eventually(() => expect(seen.cancelled).toEqual(['a']), 5000);
  });

  test('outlasts the timeout while it moves on', async () => {
    const { seen, call } = await following((poll) =>
      poll < 40 ? { statusMessage: `step ${poll}` } : { status: 'completed', result: RESULT },
    );
    expect(await call()).toBe('done');
    expect(seen.cancelled).toEqual([]);
  });
});
