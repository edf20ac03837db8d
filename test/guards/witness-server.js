// A stdio server that writes down what begins and ends on it: node witness-server.js JOURNAL ERA.
// Each line is `began TAG` or `ended TAG`, with the `tag` of a call or the URI of a subscription.
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [journal, era] = process.argv.slice(2);
const note = (line) => appendFileSync(journal, `${line}\n`);
const send = (message) => process.stdout.write(`${JSON.stringify({ ...message, jsonrpc: '2.0' })}\n`);
const say = (text) => ({ content: [{ type: 'text', text }] });
const log = (data) => send({ method: 'notifications/message', params: { level: 'info', data } });

/** The tags of the calls that have no answer yet, by id. */
const held = new Map();
let lastWords;
let ownTag;

const tools = {
  echo: ({ tag }) => say(tag),
  hold: ({ tag }, id) => void (held.set(id, tag), note(`began ${tag}`)),
  ask({ tag }, id) {
    tools.hold({ tag }, id);
    const params = { message: tag, requestedSchema: { type: 'object', properties: {} } };
    send({ id: `question ${id}`, method: 'elicitation/create', params });
  },
  task({ tag }) {
    note(`began ${tag}`);
    const task = { taskId: tag, status: 'working', createdAt: new Date().toISOString(), ttl: null };
    return era === 'modern' ? { ...task, resultType: 'task' } : { task };
  },
  /** The process itself is the work. */
  occupy: ({ tag }) => (note(`began ${(ownTag = tag)}`), say(tag)),
  update: ({ uri }) => (send({ method: 'notifications/resources/updated', params: { uri } }), say(uri)),
  /** Has `tag` logged at the next call of `speak`, whoever makes it. */
  confide: ({ tag }) => say((lastWords = tag)),
  speak: () => (log(lastWords), say('spoken')),
};

const capabilities = { tools: {}, resources: { subscribe: true }, logging: {} };
const methods = {
  ...(era === 'modern'
    ? { 'server/discover': () => ({ supportedVersions: ['2026-07-28'], capabilities }) }
    : {
        initialize: () => ({
          protocolVersion: '2025-11-25',
          capabilities,
          serverInfo: { name: 'witness', version: '1' },
        }),
      }),
  ping: () => ({}),
  'logging/setLevel': () => ({}),
  'tools/list': () => ({ tools: Object.keys(tools).map((name) => ({ name, inputSchema: { type: 'object' } })) }),
  'resources/list': () => ({ resources: [] }),
  'resources/templates/list': () => ({ resourceTemplates: [] }),
  'resources/subscribe': ({ uri }) => (note(`began ${uri}`), {}),
  'resources/unsubscribe': ({ uri }) => (note(`ended ${uri}`), {}),
  'tasks/cancel': ({ taskId }) => (note(`ended ${taskId}`), { taskId, status: 'cancelled' }),
  'tools/call': (params, id) => tools[params.name](params.arguments, id),
};

createInterface({ input: process.stdin })
  .on('close', () => (ownTag && note(`ended ${ownTag}`), process.exit()))
  .on('line', (line) => {
    const { id, method, params } = JSON.parse(line);
    if (method === 'notifications/cancelled' && held.has(params.requestId)) note(`ended ${held.get(params.requestId)}`);
    if (id === undefined || method === undefined) return;
    if (!methods[method]) return send({ id, error: { code: -32601, message: 'Method not found' } });
    const result = methods[method](params, id);
    if (result) send({ id, result: era === 'modern' ? { resultType: 'complete', ...result } : result });
  });
