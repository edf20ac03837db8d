// A stdio server that sends as much as it is told to. Its one argument is JSON:
//   tools, size   it lists this many more tools, each with a description of this many bytes
//   endless       every page of the list has that many new tools, and there is always another page
//   dense         it lists a tool whose schema has this many bytes of `{}`
import { once } from 'node:events';
import { createInterface } from 'node:readline';

const options = JSON.parse(process.argv[2] ?? '{}');
const held = [];
let asked = 0;
let isRefused = false;
let refuse;
const refused = new Promise((resolve) => (refuse = resolve));
refused.then((message) => {
  isRefused = true;
  console.error(message);
});
let listed = 0;
let generation = 0;

const write = (text) => process.stdout.write(`${text}\n`) || once(process.stdout, 'drain');
const send = (message) => write(JSON.stringify({ jsonrpc: '2.0', ...message }));
const say = (text) => ({ content: [{ type: 'text', text: String(text) }] });
const empties = (bytes) => `[${'{},'.repeat(bytes / 3)}{}]`;
const filled = (value, bytes) => JSON.stringify(value).replace('"@"', empties(bytes));
process.stdout.setMaxListeners(0);

const tools = {
  echo: () => say('echo'),
  big: ({ size }) => say('x'.repeat(size)),
  fail: ({ size }) => Promise.reject({ code: 1, message: 'failed', data: 'x'.repeat(size) }),
  hold: () => new Promise((resolve) => held.push(() => resolve(say('released')))),
  held: () => say(held.length),
  release: () => say(held.splice(0).map((release) => release()).length),
  task: ({ idSize = 0 }) => ({ task: { taskId: `${listed++}`.padEnd(idSize), status: 'working' } }),
  blocks: ({ size, member = 'contents' }) => filled({ [member]: '@' }, size),
  async progress({ size }) {
    await write(filled({ jsonrpc: '2.0', method: 'notifications/progress', params: { progressToken: '@' } }, size));
    return say('sent');
  },
  async update({ count, size }) {
    for (let index = 0; index < count; index++)
      await send({
        method: 'notifications/resources/updated',
        params: { uri: 'a://b', title: `${index}`.padEnd(size) },
      });
    return say('sent');
  },
  /** Asks all its questions at once, and returns only when one is refused. */
  async ask({ count, size }) {
    for (let index = 0; index < count && !isRefused; index++) {
      const params = { message: 'x'.repeat(size), requestedSchema: { type: 'object', properties: {} } };
      await send({ id: `q${asked++}`, method: 'elicitation/create', params });
    }
    console.error('All asked.');
    return refused.then(say);
  },
  rename() {
    generation++;
    send({ method: 'notifications/tools/list_changed' });
    return say(generation);
  },
};

function listTools({ cursor }) {
  const tool = (name, description) => ({ name, description, inputSchema: { type: 'object' } });
  const name = (index) => `t${generation}_${options.endless ? listed++ : index}`;
  const page = [
    ...(cursor ? [] : Object.keys(tools).map((each) => tool(each))),
    ...Array.from({ length: options.tools ?? 0 }, (_, index) => tool(name(index), 'x'.repeat(options.size))),
    ...(options.dense ? [{ name: 'dense', inputSchema: { type: 'object', anyOf: '@' } }] : []),
  ];
  return filled({ tools: page, nextCursor: options.endless ? String(listed) : undefined }, options.dense ?? 0);
}

const methods = {
  initialize: () => ({
    protocolVersion: '2025-11-25',
    capabilities: { tools: { listChanged: true }, resources: { subscribe: true } },
    serverInfo: { name: 'greedy', version: '1' },
  }),
  ping: () => ({}),
  'tools/list': listTools,
  'tools/call': ({ name, arguments: input = {} }) => tools[name](input),
  'resources/list': () => ({ resources: [{ uri: 'a://b', name: 'b' }] }),
  'resources/templates/list': () => ({ resourceTemplates: [{ uriTemplate: 'a://b/{part}', name: 'part' }] }),
  'resources/subscribe': () => ({}),
  'resources/unsubscribe': () => ({}),
};

async function answer(id, method, params) {
  try {
    if (!methods[method]) throw { code: -32601, message: 'Method not found' };
    const result = await methods[method](params);
    write(
      `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"result":${typeof result === 'string' ? result : JSON.stringify(result)}}`,
    );
  } catch (error) {
    send({ id, error });
  }
}

createInterface({ input: process.stdin })
  .on('close', () => process.exit())
  .on('line', (line) => {
    const { id, method, params = {}, error } = JSON.parse(line);
    if (error) refuse(error.message);
    else if (method !== undefined && id !== undefined) void answer(id, method, params);
  });
