// A server that costs next to nothing, so that what is measured is the gateway.
// Usage: server.js TOOLS [legacy|modern] [PORT json|events]. TOOLS is a number, or a file that holds the list.
// With a port it serves HTTP, and otherwise stdio.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [count = '1', era, port, body] = process.argv.slice(2);
const schema = {
  type: 'object',
  properties: { text: { type: 'string', description: 'Some text.' }, size: { type: 'integer' } },
};
const tools = count.endsWith('.json')
  ? JSON.parse(readFileSync(count, 'utf8'))
  : Array.from({ length: Number(count) }, (_, index) => ({
      name: index === 0 ? 'echo' : `tool_${index}`,
      description: `Tool number ${index}, which gives back the text that it is sent, or as much text as it is asked for.`,
      inputSchema: schema,
    }));
const capabilities = { tools: { listChanged: true } };
const LINE = 'A line of a file, with "quotes" in it, and about as long as most are.\n';

const results = {
  initialize: ({ protocolVersion }) => ({ protocolVersion, capabilities, serverInfo: { name: 'bench', version: '1' } }),
  ...(era === 'modern' && {
    'server/discover': () => ({ supportedVersions: ['2026-07-28'], capabilities: { tools: {} } }),
  }),
  'tools/list': () => ({ tools }),
  'tools/call': ({ arguments: { text = String(process.pid), size } }) => ({
    content: [{ type: 'text', text: size ? LINE.repeat(size / LINE.length) : text }],
    ...(era === 'modern' && { resultType: 'complete' }),
  }),
  ping: () => ({}),
};

function answer(text) {
  const { id, method, params } = JSON.parse(text);
  if (id === undefined) return undefined;
  const outcome = results[method]
    ? { result: results[method](params) }
    : { error: { code: -32601, message: 'Method not found' } };
  return JSON.stringify({ jsonrpc: '2.0', id, ...outcome });
}

function serveHttp(request, response) {
  if (request.method !== 'POST') return response.writeHead(405).end();
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const text = answer(Buffer.concat(chunks).toString());
    if (text === undefined) return response.writeHead(202).end();
    response.setHeader('mcp-session-id', 'bench');
    if (body === 'json') response.setHeader('content-type', 'application/json').end(text);
    else response.writeHead(200, { 'content-type': 'text/event-stream' }).end(`event: message\ndata: ${text}\n\n`);
  });
}

if (port) {
  const { createServer } = await import('node:http');
  createServer(serveHttp).listen(Number(port), '127.0.0.1', () => console.log('Listening.'));
} else {
  createInterface({ input: process.stdin }).on('line', (line) => {
    const text = answer(line);
    if (text !== undefined) process.stdout.write(`${text}\n`);
  });
}
