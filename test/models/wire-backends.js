// Backends that record the bytes that they get, and reply with the bytes that a test gives them.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { world } from '../support/world.js';
import { eventsOf } from './stand-ins/native-vendors.js';

export const sse = (events) =>
  events.map((event) => `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`).join('');

export const claudeSays = (content, usage = { input_tokens: 5, output_tokens: 2 }) => ({
  id: 'msg_1',
  type: 'message',
  content,
  stop_reason: content.some(({ type }) => type === 'tool_use') ? 'tool_use' : 'end_turn',
  usage,
});

export const responseOf = (output, id = 'resp_1') => ({
  id,
  created_at: 1,
  model: 'm',
  status: 'completed',
  output,
  usage: { input_tokens: 5, output_tokens: 2 },
});
export const HELLO_ITEM = {
  type: 'message',
  id: 'msg_1',
  role: 'assistant',
  content: [{ type: 'output_text', text: 'Hello.', annotations: [] }],
};
export const chunk = (delta, finish = null) => ({ id: 'c', choices: [{ index: 0, delta, finish_reason: finish }] });

const hello = claudeSays([{ type: 'text', text: 'Hello.' }]);

/** For each format: its route, a backend's entry, a request that holds `content`, and a reply whole and streamed. */
export const FORMATS = {
  anthropic: {
    path: '/v1/messages',
    entry: { provider: 'anthropic' },
    request: (content) => ({ max_tokens: 50, messages: [{ role: 'user', content }] }),
    whole: hello,
    events: eventsOf(hello),
  },
  chat: {
    path: '/v1/chat/completions',
    entry: { provider: 'openai' },
    request: (content) => ({ messages: [{ role: 'user', content }] }),
    whole: {
      choices: [{ index: 0, message: { role: 'assistant', content: 'Hello.' }, finish_reason: 'stop' }],
      usage: { prompt_tokens: 5, completion_tokens: 2 },
    },
    events: [
      chunk({ role: 'assistant' }),
      chunk({ content: 'Hello.' }),
      { ...chunk({}, 'stop'), usage: { prompt_tokens: 5, completion_tokens: 2 } },
    ],
  },
  responses: {
    path: '/v1/responses',
    entry: { provider: 'openai', api: 'responses' },
    request: (content) => ({ input: [{ role: 'user', content }] }),
    whole: responseOf([HELLO_ITEM]),
    events: [
      { type: 'response.created', response: responseOf([]) },
      { type: 'response.output_item.added', output_index: 0, item: HELLO_ITEM },
      { type: 'response.output_text.delta', item_id: 'msg_1', delta: 'Hello.' },
      { type: 'response.output_item.done', output_index: 0, item: HELLO_ITEM },
      { type: 'response.completed', response: responseOf([HELLO_ITEM]) },
    ],
  },
};

/** `reply(seen)` may give `{ status, headers }` with `json`, `events` or `chunks`, which is any iterable of text. */
async function startBackend(here, format) {
  const backend = { requests: [], reply: () => undefined };
  const server = createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const seen = { url: request.url, headers: request.headers, text, body: JSON.parse(text) };
    backend.requests.push(seen);
    const usual = seen.body.stream ? { events: FORMATS[format].events } : { json: FORMATS[format].whole };
    const { status = 200, headers, json, events, chunks = events && [sse(events)] } = backend.reply(seen) ?? usual;
    response.writeHead(status, { 'content-type': chunks ? 'text/event-stream' : 'application/json', ...headers });
    for await (const piece of chunks ?? [JSON.stringify(json, null, 1)])
      await new Promise((resolve) => response.write(piece, resolve));
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  here.defer(() => (server.close(), server.closeAllConnections()));
  return Object.assign(backend, { baseUrl: `http://127.0.0.1:${server.address().port}/v1` });
}

/** A gateway with a cloud backend for each format, or `[format, more keys]`. `send` posts in a format. */
export async function setUp(backends, llm, here = world()) {
  const started = {};
  const entries = {};
  for (const [name, details] of Object.entries(backends)) {
    const [format, more] = [details].flat();
    started[name] = await startBackend(here, format);
    const common = { model: `${name}-model`, apiKey: `key-of-${name}`, tier: 'cloud', probe: 'off' };
    entries[name] = { ...FORMATS[format].entry, ...common, baseUrl: started[name].baseUrl, ...more };
  }
  const gateway = await here.configure({}, { llm: { backends: entries, ...llm } }).serve();
  const open = (format, body, headers) =>
    fetch(gateway.origin + (FORMATS[format]?.path ?? format), {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
  const send = async (...request) => {
    const reply = await open(...request);
    const { status, headers } = reply;
    return { status, headers, text: await reply.text(), backend: headers.get('x-trunkline-backend') };
  };
  const report = async () => (await (await fetch(`${gateway.origin}/api/reports/usage`)).json()).llm;
  return { here, gateway, open, send, report, ...started };
}
