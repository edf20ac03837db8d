// The rule: a server that an official SDK client or mcp-remote can use directly gives the same results through us.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { TOOLS } from '../support/requirements.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, sharedWorld, world } from '../support/world.js';
import { REFUSED, USABLE } from './odd-servers/cases.js';
import { oddHttpServer } from './odd-servers/http-server.js';

const STDIO_SERVER = join(import.meta.dirname, 'odd-servers/stdio-server.js');
const MCP_REMOTE = join(TOOLS, 'mcp-remote/dist/proxy.js');
const shared = sharedWorld();
const behindGateway = new Map();

async function start(here, { http, stdio }) {
  const server = http && (await oddHttpServer(here, http));
  return { server, launch: server ? { url: server.url } : { command: process.execPath, args: [STDIO_SERVER, stdio] } };
}

function connectDirectly(client, { url, args }) {
  const way =
    client === 'mcp-remote'
      ? { program: [MCP_REMOTE, url, '--silent'] }
      : { sdk: client.replace(' on SSE', ''), sse: client.endsWith('SSE'), url, program: args };
  return connect(shared(), { ...way, capabilities: {} });
}

async function use(peer, server, { between }) {
  const call = async (word) => (await peer.call('count', { word }, { timeout: 90_000 })).content[0].text;
  const first = await call('é');
  await between?.({ server, call });
  return { texts: [first, await call('é')], tools: await peer.toolNames() };
}

beforeAll(async () => {
  const here = shared();
  const entries = {};
  const cases = Object.entries({ ...USABLE, ...REFUSED });
  for (const [index, [title, odd]] of cases.entries()) {
    const { server, launch } = await start(here, odd);
    entries[`s${index}`] = { ...launch, ...odd.entry };
    behindGateway.set(title, { server, name: `s${index}` });
  }
  const { origin } = await here.configure(entries, { limits: { messageSize: '1MiB' } }).serve();
  for (const each of behindGateway.values()) each.url = `${origin}/servers/${each.name}/mcp`;
});

// The first cases wait while the gateway starts every server.
describe.concurrent('a server that', { timeout: 150_000 }, () => {
  test.each(Object.entries(USABLE))('%s is usable', async (title, odd) => {
    const { direct = ['1.x', '2.x legacy'], expected = ['é 1', 'é 2'] } = odd;
    const { server, url } = behindGateway.get(title);
    const relayed = await use(await connect(shared(), { url, capabilities: {} }), server, odd);
    expect(relayed).toEqual({ texts: expected, tools: ['count'] });
    for (const client of direct) {
      const own = await start(shared(), odd);
      expect(await use(await connectDirectly(client, own.launch), own.server, odd), client).toEqual(relayed);
    }
  });

  test.each(Object.entries(REFUSED))('%s gets an error that says so', async (title, { says }) => {
    const peer = await connect(shared(), { url: behindGateway.get(title).url, capabilities: {} });
    // A process may be too slow for its short startupTimeout at first.
    await eventually(() => expect(peer.call('count', { word: 'é' })).rejects.toThrow(says), 90_000);
  });
});

test('a server that dies of ping is not sent another', async () => {
  const health = { interval: '100ms' };
  const here = world({ s: { command: process.execPath, args: [STDIO_SERVER, 'diesOfPing'], health } });
  const peer = await connect(here);
  await peer.toolNames();
  await eventually(async () => expect((await peer.status('s')).error).toContain('was started again'));
  const count = async () => Number((await peer.call('s__count', { word: '' })).content[0].text);
  const before = await count();
  await new Promise((resolve) => setTimeout(resolve, 600));
  expect(await count()).toBe(before + 1);
});

test('a cookie stays with the session that it was set for', async () => {
  const here = world();
  let issued = 0;
  const server = await oddHttpServer(here, {
    reply({ request, response, message, answer }) {
      if (message.method === 'initialize') response.setHeader('set-cookie', `n${++issued}=1`);
      if (message.method === 'tools/call') answer.result.content[0].text = request.headers.cookie;
      response.setHeader('content-type', 'application/json').end(JSON.stringify(answer));
    },
  });
  const { url } = await here
    .configure({ s: { url: server.url, isolation: 'session', headers: { Cookie: 'own=1' } } })
    .serve();
  const first = await connect(here, { url });
  const second = await connect(here, { url });
  const cookieOf = async (peer) => (await peer.call('s__count')).content[0].text;
  const seen = [await cookieOf(first), await cookieOf(second)];
  server.restart();
  seen.push(await cookieOf(first));
  expect(new Set(seen).size).toBe(3);
  for (const cookie of seen) expect(cookie).toMatch(/^own=1; n\d=1$/);
});
