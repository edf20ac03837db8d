// Runs under Wine: a server that tells how it was started. With `stubborn` it ignores the end of its input.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

const args = process.argv.slice(2);
if (args.includes('stubborn')) setInterval(() => {}, 1000);

const tools = {
  whoami: () => ({ pid: process.pid, args, cwd: process.cwd(), env: process.env }),
  /** Leaves a process whose parent has exited, so that no walk of the tree finds it. */
  async orphan({ mark }) {
    const daemon = JSON.stringify(['-e', 'setInterval(() => {}, 1000)', mark]);
    const script = `child_process.spawn(process.execPath, ${daemon}, { detached: true, stdio: 'ignore' }).unref()`;
    return once(spawn(process.execPath, ['-e', script], { stdio: 'ignore' }), 'exit');
  },
  crash: () => process.exit(3),
};

const methods = {
  initialize: ({ protocolVersion }) => ({
    protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: 'windows', version: '1' },
  }),
  ping: () => ({}),
  'tools/list': () => ({ tools: Object.keys(tools).map((name) => ({ name, inputSchema: { type: 'object' } })) }),
  'tools/call': async ({ name, arguments: input }) => ({
    content: [{ type: 'text', text: JSON.stringify(await tools[name](input)) }],
  }),
};

for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) continue;
  const answer = methods[method]
    ? { result: await methods[method](params) }
    : { error: { code: -32601, message: 'Method not found' } };
  // Windows programs end their lines so.
  process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', id, ...answer })}\r\n`);
}
