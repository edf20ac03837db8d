import { expect, test } from 'vitest';
import { oddHttpServer } from '../contract/odd-servers/http-server.js';
import { connect } from '../support/sdk-clients.js';
import { world } from '../support/world.js';

/** Answers a call with the cookies that it came with, and sets those of its argument `set`. */
function answerWithCookies({ request, response, message, answer }) {
  if (message.method === 'tools/call') answer.result.content[0].text = request.headers.cookie;
  const isGreeting = message.method === 'initialize' || message.method === 'server/discover';
  const cookies = isGreeting ? ['node=1'] : (message.params?.arguments?.set ?? []);
  response.writeHead(200, { 'content-type': 'application/json', 'set-cookie': cookies }).end(JSON.stringify(answer));
}

const MODERN_RESULTS = {
  'server/discover': { supportedVersions: ['2026-07-28'], capabilities: { tools: {} } },
  'tools/list': { tools: [{ name: 'count', inputSchema: { type: 'object' } }] },
  'tools/call': { content: [{ type: 'text' }] },
};

function answerAsModern(exchange) {
  const { id, method } = exchange.message;
  const result = { resultType: 'complete', ...structuredClone(MODERN_RESULTS[method]) };
  answerWithCookies({ ...exchange, answer: { jsonrpc: '2.0', id, result } });
  return true;
}

test('callers of a shared server share its load balancer’s cookie, and none that a call earned', async () => {
  const here = world();
  const legacy = await oddHttpServer(here, { reply: answerWithCookies });
  const modern = await oddHttpServer(here, { before: answerAsModern });
  here.configure({ legacy: { url: legacy.url, protocol: 'legacy' }, modern: { url: modern.url, protocol: 'modern' } });
  const { url } = await here.serve();
  const connectAs = async (name) => {
    const { key } = JSON.parse((await here.run(['key', 'create', name, '--json'])).stdout);
    return connect(here, { url, headers: { authorization: `Bearer ${key}` } });
  };
  const first = await connectAs('first');
  const second = await connectAs('second');

  for (const server of ['legacy', 'modern']) {
    const cookiesOf = async (peer, ...set) => (await peer.call(`${server}__count`, { set })).content[0].text;
    expect(await cookiesOf(first, 'user=first', 'node=2')).toBe('node=1');
    expect(await cookiesOf(second, 'user=second')).toBe('node=2');
    expect(await cookiesOf(first, 'user=; Max-Age=0')).toBe('node=2; user=first');
    expect(await cookiesOf(second)).toBe('node=2; user=second');
    expect(await cookiesOf(first)).toBe('node=2');
  }
});
