import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, test } from 'vitest';
import { official, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { post, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

test('a good server is called and listed while others are missing or mute, and a latecomer is announced', async () => {
  const servers = {
    missing: { command: 'no-such-program' },
    mute: raw({ delay: 600_000 }),
    late: raw({ delay: 3500 }),
    good: raw(),
  };
  const peer = await connect(world(servers, { limits: { listWait: '1s' } }));
  expect((await peer.json('good__echo')).name).toBe('echo');
  expect((await peer.toolNames()).filter((name) => name.endsWith('__echo'))).toEqual(['good__echo']);
  expect(await peer.status('mute')).toMatchObject({ state: 'starting', tools: 0 });
  expect((await peer.status('missing')).error).toContain('"no-such-program" was not found');
  await expect(peer.call('missing__echo')).rejects.toThrow('was not found');

  await eventually(async () => expect(await peer.toolNames()).toContain('late__echo'));
  await eventually(() => expect(peer.noticed('tools/list_changed')).not.toEqual([]));
});

test('a server that never answers fails by its startupTimeout', async () => {
  const peer = await connect(world({ mute: raw({ delay: 600_000 }, { startupTimeout: '300ms' }) }));
  await expect(peer.call('mute__echo')).rejects.toThrow('startupTimeout of 300ms');
});

test('an exit fails the calls in flight, and shows its code, with stderr for the owner alone', async () => {
  for (const way of ['stdio', 'attached', 'http']) {
    const here = world({ s: raw({}, { restart: 'never' }) });
    const served = way === 'stdio' ? undefined : await here.serve();
    const url = way === 'http' ? served.url : undefined;
    const peer = await connect(here, { url });
    await peer.call('s__echo');
    const outcomes = await Promise.allSettled([
      peer.call('s__sleep', { ms: 600_000 }),
      peer.call('s__exit', { code: 1, words: 'boom' }),
    ]);
    expect(outcomes).toMatchObject(
      Array(2).fill({ reason: { message: expect.stringContaining('exited with code 1') } }),
    );
    const status = await peer.status('s');
    expect(status.error).toContain('exited with code 1');
    expect(JSON.stringify(status).includes('boom')).toBe(url === undefined);
  }
});

test('a call times out, unless it reports progress', async () => {
  const here = world();
  const peer = await connect(here.configure({ s: raw({ journal: here.path('journal') }, { timeout: '500ms' }) }));
  expect((await peer.json('s__sleep', { ms: 100, ticks: 12, tag: 'long' }, { onprogress() {} })).tag).toBe('long');
  await expect(peer.call('s__sleep', { ms: 600_000 })).rejects.toThrow('within 500ms');
  await eventually(() => expect(here.lines('journal')).toContain('notifications/cancelled'));
});

test('a silent call gets headers and keep-alives, which stop a client from giving up', async () => {
  const { url } = await world({ s: raw() }).serve();
  const { text, message } = await post(url, toolCall(1, 's__sleep', { ms: 15_500 }));
  expect(text).toMatch(/^:\n\n/);
  expect(message.result).toBeDefined();
});

test('a child gets a small environment and its own, and its secrets reach no log or status', async () => {
  const env = { OURS: 'not-for-children', API_TOKEN: 'sk-very-secret' };
  const leaky = { command: 'sh', args: ['-c', 'echo "bad key $KEY" >&2; exit 3'], env: { KEY: '${API_TOKEN}' } };
  const here = world({ everything: { ...official('everything'), env: { OWN: 'yes', HOME: null } }, leaky });
  const seen = JSON.parse((await here.run(['call', 'everything__get-env'], { env })).stdout);
  expect(Object.keys(seen).sort()).toEqual(['OWN', 'PATH', 'TRUNKLINE_ANCESTORS', 'XDG_RUNTIME_DIR']);

  const gateway = await here.serve({ env });
  await gateway.printed(/bad key \[redacted\]/);
  const { stdout } = await here.run(['call', 'server_status'], { env });
  expect(stdout).toContain('bad key [redacted]');
  expect(stdout + gateway.output()).not.toContain(env.API_TOKEN);
});

describe('an HTTP server', () => {
  test.each([
    ['http', 404],
    ['http', 400],
    ['sse', 404],
  ])('on %s that restarts, and answers %i for the old session, serves the next call', async (transport, status) => {
    const here = world();
    const env = { UNKNOWN_SESSION_STATUS: status };
    const first = await here.kit('legacy', transport, { env });
    const peer = await connect(here.configure({ kit: { url: first.url } }));
    await peer.call('kit__echo');
    await first.stop('SIGKILL');
    const second = await here.kit('legacy', transport, { env, port: first.port });
    expect((await peer.json('kit__whoami')).pid).toBe(second.pid);
  });

  /** A legacy server with no GET stream, whose `tools/call` is answered by `onCall`. */
  async function scripted(onCall) {
    const here = world();
    const seen = { sessions: 0, calls: 0 };
    const server = createServer(async (request, response) => {
      if (request.method !== 'POST')
        return request.headers['last-event-id'] ? seen.resume(response) : response.writeHead(405).end();
      const { id, method } = JSON.parse(Buffer.concat(await request.toArray()));
      const answer = (result, headers) =>
        response
          .writeHead(200, { 'content-type': 'application/json', ...headers })
          .end(JSON.stringify({ jsonrpc: '2.0', id, result }));
      if (method === 'initialize')
        answer({ protocolVersion: '2025-11-25', capabilities: { tools: {} } }, { 'mcp-session-id': ++seen.sessions });
      else if (method === 'tools/list') answer({ tools: [{ name: 't', inputSchema: { type: 'object' } }] });
      else if (method === 'tools/call') onCall({ id, response, answer, seen, count: ++seen.calls });
      else response.writeHead(id === undefined ? 202 : 400).end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    here.defer(() => (server.close(), server.closeAllConnections()));
    return { seen, peer: await connect(here.configure({ s: { url: `http://127.0.0.1:${server.address().port}/` } })) };
  }
  const stream = (response) => response.writeHead(200, { 'content-type': 'text/event-stream' });

  test.each([400, 404])('that answers %i gets one new session and one retry', async (status) => {
    const { peer, seen } = await scripted(({ response, answer, count }) =>
      count === 2 ? answer({ content: [] }) : response.writeHead(status).end('何'),
    );
    await peer.call('s__t');
    expect(seen).toEqual({ sessions: 2, calls: 2 });
    await expect(peer.call('s__t')).rejects.toThrow(`HTTP ${status}`);
    expect(seen.calls).toBe(4);
  });

  test.each([
    ['ends its stream', ({ response }) => stream(response).end(': bye\n\n'), 'without a result'],
    [
      'cuts its stream',
      ({ response }) => stream(response).write('data: {"jso', () => response.destroy()),
      'without a result',
    ],
    ['cuts the connection', ({ response }) => response.destroy(), 'dropped the connection'],
    ['answers 202', ({ response }) => response.writeHead(202).end(), 'without a result'],
    ['answers 500', ({ response }) => response.writeHead(500).end(), 'HTTP 500'],
    ['answers 401', ({ response }) => response.writeHead(401).end(), 'credentials'],
    ['answers with a page', ({ response }) => response.end('<html>'), 'cannot be relayed'],
    [
      'redirects to another origin',
      ({ response }) => response.writeHead(307, { location: 'http://localhost:1/' }).end(),
      'another origin',
    ],
  ])('that %s fails that call at once, and does not get it again', async (_, onCall, words) => {
    const { peer, seen } = await scripted(onCall);
    await expect(peer.call('s__t')).rejects.toThrow(words);
    expect(seen.calls).toBe(1);
  });

  test('that closes its stream after an event id is asked for the rest', async () => {
    const { peer } = await scripted(({ id, response, seen }) => {
      seen.resume = (resumed) =>
        stream(resumed).end(`id: 2\r\ndata: {"jsonrpc":"2.0",\r\ndata: "id":${id},"result":{"content":[]}}\r\n\r\n`);
      stream(response).end('id: 1\nretry: 10\ndata:\n\n');
    });
    expect(await peer.call('s__t')).toEqual({ content: [] });
  });
});
