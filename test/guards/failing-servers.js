// Servers and model backends that fail in each way, and quote the token that they were sent wherever they can.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { startModel } from '../support/model-server.js';
import { raw } from '../support/paths.js';
import { freePort } from '../support/sshd.js';

const digest = (seed) => createHash('sha512').update(seed).digest('base64url');

export const SECRET = `${digest('a')}${digest('b')}`.slice(0, 168);
/** Written into addresses as they stand, with nothing to say that they are secrets. */
export const PATH_KEYS = [digest('c').replace(/[-_]/g, '').slice(0, 24), '3f2b8c1e-7a4d-4e6f-9b0a-5c1d2e3f4a5b'];
/** How each server's and each vendor's own message begins. */
export const OWN_WORDS = 'No entry for';

/** The token lies across each length at which a text is cut. */
const quoting = (token) =>
  [33, 200, 400, 1900, 7900].reduce((said, at) => `${said.padEnd(at - 1, '.')} ${token}`, OWN_WORDS);

async function startWeb(world, closedOrigin) {
  const server = createServer(async (request, response) => {
    const way = request.url.split('/')[1];
    const message = quoting(request.headers['x-token']);
    const json = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    if (way === 'api') return json(403, { message });
    if (request.method !== 'POST') return response.writeHead(405).end();
    const { id, method } = JSON.parse(await text(request));
    const answer = (result) => json(200, { jsonrpc: '2.0', id, result });
    const fail = (status, more) => json(status, { jsonrpc: '2.0', id, error: { code: -32000, message, ...more } });
    if (id === undefined) return response.writeHead(202).end();
    if (way === 'keyed') return fail(403, { message: `${OWN_WORDS} ${request.url}` });
    if (way === 'gate') return fail(403);
    if (method === 'server/discover') return fail(200, { code: -32601 });
    if (way === 'handshake') return fail(200);
    if (method === 'initialize')
      return answer({
        protocolVersion: '2025-11-25',
        capabilities: { tools: {} },
        serverInfo: { name: way, version: '1' },
      });
    if (method === 'ping') return answer({});
    if (way === 'list') return fail(200);
    if (method === 'tools/list') return answer({ tools: [{ name: 'echo', inputSchema: { type: 'object' } }] });
    const failures = {
      forbids: () => fail(403),
      breaks: () => fail(500),
      errs: () => fail(200, { data: { sent: [message] } }),
      shortens: () => fail(200, { message: `${message.slice(0, 80)}... ${request.headers['x-token'].slice(-30)}` }),
      complains: () => answer({ isError: true, content: [{ type: 'text', text: message }] }),
      garbles: () => response.writeHead(200, { 'content-type': 'application/json' }).end(message),
      drops: () => response.destroy(),
      redirects: () => response.writeHead(307, { location: `${closedOrigin}/mcp` }).end(),
    };
    failures[way]();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => (server.close(), server.closeAllConnections()));
  return server.address().port;
}

/** Each server has a tool `echo`, or would have. `quoting` names those whose own message must reach every caller. */
export async function failingServers(world) {
  const closedPort = await freePort();
  const closed = `http://127.0.0.1:${closedPort}`;
  const webPort = await startWeb(world, closed);
  const web = `http://127.0.0.1:${webPort}`;
  const headers = { 'x-token': '${PLANTED_TOKEN}' };
  const onWeb = (ways) => Object.fromEntries(ways.map((way) => [way, { url: `${web}/${way}`, type: 'http', headers }]));
  const paths = { '/echo': { get: { operationId: 'echo', responses: { 200: { description: 'Done' } } } } };
  const document = world.write(
    'api.json',
    JSON.stringify({ openapi: '3.1.0', info: { title: 'API', version: '1' }, paths }),
  );
  const lastWords = "console.error('Error: ' + process.env.TOKEN + ' in ' + process.cwd()); process.exit(3)";

  const quotingServers = {
    ...onWeb(['gate', 'handshake', 'list', 'forbids', 'breaks', 'errs', 'shortens', 'complains']),
    ...Object.fromEntries(PATH_KEYS.map((key, index) => [`keyed${index}`, { url: `${web}/keyed/${key}/mcp` }])),
    api_refuses: { openapi: { document, baseUrl: `${web}/api` }, headers },
  };
  const servers = {
    ...quotingServers,
    ...onWeb(['garbles', 'drops', 'redirects']),
    down: { url: `${closed}/mcp`, headers },
    down_sse: { url: `${closed}/sse`, type: 'sse', headers },
    down_ssh: { command: 'server', ssh: { host: '127.0.0.1', port: closedPort, user: 'planted-user' } },
    api_down: { openapi: { document, baseUrl: closed }, headers },
    api_unread: { openapi: `${closed}/openapi.json`, headers },
    missing: { command: world.path('bin/no-such-program') },
    no_folder: raw({}, { cwd: world.path('no-such-folder') }),
    crashes: { command: process.execPath, args: ['-e', lastWords], env: { TOKEN: '${PLANTED_TOKEN}' } },
    bridges: {
      command: process.execPath,
      args: ['-e', 'console.error(process.argv[1])', `${closed}/${PATH_KEYS[0]}x`],
    },
    disabled: raw({}, { envFile: world.path('no-such.env') }),
  };

  const vendor = await startModel(world, 'vendor', () => ({ status: 400, error: quoting(SECRET) }));
  const apiKey = '${PLANTED_TOKEN}';
  const backends = {
    vendor: vendor.entry('local', { apiKey }),
    away: vendor.entry('cloud', { apiKey, baseUrl: `${closed}/v1` }),
  };
  const vendorPort = new URL(vendor.baseUrl).port;
  return {
    servers,
    backends,
    closedPort,
    quoting: Object.keys(quotingServers),
    internals: [
      `:${closedPort}`,
      `:${webPort}`,
      `:${vendorPort}`,
      world.home,
      'planted-user',
      'ECONNREFUSED',
      'ENOENT',
    ],
  };
}
