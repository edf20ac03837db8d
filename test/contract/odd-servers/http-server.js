// A legacy Streamable HTTP server with no SDK, whose every step a case can replace.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

export const JSON_TYPE = { 'content-type': 'application/json' };
export const STREAM_TYPE = { 'content-type': 'text/event-stream' };
export const event = (message) => `data: ${JSON.stringify(message)}\n\n`;

/** The tool `count` says how often it was called in this session, which shows whether the session was kept. */
export function answerTo({ id, method, params }, session) {
  const results = {
    initialize: () => ({
      protocolVersion: '2025-06-18',
      capabilities: { tools: {} },
      serverInfo: { name: 'odd', version: '1' },
    }),
    ping: () => ({}),
    'tools/list': () => ({ tools: [{ name: 'count', inputSchema: { type: 'object' } }] }),
    'tools/call': () => ({ content: [{ type: 'text', text: `${params.arguments.word} ${++session.calls}` }] }),
  };
  const outcome = results[method] ? { result: results[method]() } : { error: { code: -32601, message: 'Unknown.' } };
  return { jsonrpc: '2.0', id, ...outcome };
}

const USUAL = {
  /** Says true if it has dealt with the request. */
  before: () => false,
  forgotten: ({ response }) => response.writeHead(404).end(),
  get: ({ response }) => response.writeHead(405).end(),
  notified: ({ response }) => response.writeHead(202).end(),
  reply: ({ response, answer }) => response.writeHead(200, JSON_TYPE).end(JSON.stringify(answer)),
};

/** Each of `quirks` replaces a step of `USUAL`. `restart` forgets every session. */
export async function oddHttpServer(world, quirks, create = createServer) {
  const steps = { ...USUAL, ...quirks };
  const sessions = new Map();
  const state = {};
  const server = create(async (request, response) => {
    if (request.url.startsWith('/.well-known')) return response.writeHead(404).end();
    const message = request.method === 'POST' ? JSON.parse(await text(request)) : {};
    const turn = {
      request,
      response,
      message,
      sessions,
      state,
      session: sessions.get(request.headers['mcp-session-id']),
    };
    if (steps.before(turn)) return;
    if (message.method === 'initialize') {
      turn.session = { id: randomUUID(), calls: 0 };
      sessions.set(turn.session.id, turn.session);
      response.setHeader('mcp-session-id', turn.session.id);
    }
    if (!turn.session) return request.headers['mcp-session-id'] ? steps.forgotten(turn) : response.writeHead(400).end();
    if (request.method === 'DELETE') return response.end();
    if (request.method === 'GET') return steps.get(turn);
    if (message.id === undefined) return steps.notified(turn);
    steps.reply({ ...turn, answer: answerTo(message, turn.session) });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => (server.close(), server.closeAllConnections()));
  const scheme = create === createServer ? 'http' : 'https';
  return { url: `${scheme}://127.0.0.1:${server.address().port}/mcp`, state, restart: () => sessions.clear() };
}

/** The quirks of a server on the old SSE transport. `onPost` is what a POST to its URL gets. */
export function oldSse(onPost, accept = (response) => response.writeHead(202).end()) {
  return {
    before({ request, response, message, sessions }) {
      const open = () => {
        const session = { id: randomUUID(), calls: 0, stream: response };
        sessions.set(session.id, session);
        response.writeHead(200, STREAM_TYPE).write(`event: endpoint\ndata: /messages?${session.id}\n\n`);
      };
      const session = sessions.get(request.url.split('?')[1]);
      if (request.method === 'GET') open();
      else if (!session) onPost(response, open);
      else {
        accept(response);
        if (message.id !== undefined) session.stream.write(event(answerTo(message, session)));
      }
      return true;
    },
  };
}
