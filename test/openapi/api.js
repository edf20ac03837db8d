import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { openSession, request, toolCall } from '../support/wire-clients.js';

/** A loopback API that keeps what it is sent. A path that is not in `routes` gets `{}`. */
export async function startApi(world, routes = {}) {
  const seen = [];
  const server = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    const got = { method, url, headers, body: await buffer(incoming) };
    seen.push(got);
    (routes[url.split('?')[0]] ?? reply(200, {}))(response, got);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => server.close().closeAllConnections());
  return { seen, origin: `http://127.0.0.1:${server.address().port}` };
}

export const reply = (status, body, headers) => (response) =>
  response
    .writeHead(status, { 'content-type': 'application/json', ...headers })
    .end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));

export const document = (paths, more) => ({ openapi: '3.1.0', info: { title: 'Test', version: '1' }, paths, ...more });

export const get = (operationId, more) => ({ get: { operationId, ...more } });

export const posting = (operationId, type, media) => ({
  post: { operationId, requestBody: { required: true, content: { [type]: media } } },
});

export async function startGateway(world) {
  const served = await world.serve();
  const send = await openSession(served.url);
  let id = 0;
  const call = async (name, input, more) => (await send(toolCall(++id, name, input, more))).message.result;
  const tools = async () => {
    const { result } = (await send(request(++id, 'tools/list'))).message;
    return Object.fromEntries(result.tools.map((tool) => [tool.name, tool]));
  };
  const status = async (name) =>
    (await call('server_status')).structuredContent.servers.find((server) => server.name === name);
  await tools();
  return { ...served, send, call, tools, status };
}
