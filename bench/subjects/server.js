// A stdio server that costs next to nothing, so that what is measured is the gateway. Usage: server.js TOOLS [modern]
// TOOLS is a number, or a file that holds the list.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [count = '1', era] = process.argv.slice(2);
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

createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) return;
  const answer = results[method]
    ? { result: results[method](params) }
    : { error: { code: -32601, message: 'Method not found' } };
  process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', id, ...answer })}\n`);
});
