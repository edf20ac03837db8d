// A model that streams each host's own format. It calls, in turn, every offered tool that a step of its script names.
import { once } from 'node:events';
import { createServer } from 'node:http';

const event = (data) => `event: ${data.type}\ndata: ${JSON.stringify(data)}\n\n`;
const data = (value) => `data: ${JSON.stringify(value)}\n\n`;

const THOUGHT = 'A thought.';

const anthropic = {
  path: /\/v1\/messages$/,
  tools: ({ tools = [] }) => tools,
  results: ({ messages }) => messages.flatMap(({ content }) => content).filter(({ type }) => type === 'tool_result'),
  stream(call, id, thinks) {
    const usage = { input_tokens: 1, output_tokens: 1 };
    const block = call ? { type: 'tool_use', id, name: call.name, input: {} } : { type: 'text', text: '' };
    const delta = call
      ? { type: 'input_json_delta', partial_json: JSON.stringify(call.input) }
      : { type: 'text_delta', text: 'Done.' };
    const thinking = [
      { type: 'content_block_start', index: 0, content_block: { type: 'thinking', thinking: '', signature: '' } },
      { type: 'content_block_delta', index: 0, delta: { type: 'thinking_delta', thinking: THOUGHT } },
      { type: 'content_block_delta', index: 0, delta: { type: 'signature_delta', signature: `signed-${id}` } },
      { type: 'content_block_stop', index: 0 },
    ];
    const index = thinks ? 1 : 0;
    return [
      { type: 'message_start', message: { id: `msg_${id}`, role: 'assistant', model: 'm', content: [], usage } },
      ...(thinks ? thinking : []),
      { type: 'content_block_start', index, content_block: block },
      { type: 'content_block_delta', index, delta },
      { type: 'content_block_stop', index },
      { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage },
      { type: 'message_stop' },
    ].map(event);
  },
};

const responses = {
  path: /\/responses$/,
  tools: ({ tools = [], input }) =>
    [...tools, ...input.flatMap((item) => (item.type === 'additional_tools' ? item.tools : []))].flatMap(
      (tool) => tool.tools?.map(({ type, name }) => ({ type, namespace: tool.name, name })) ?? tool,
    ),
  results: ({ input }) => input.filter(({ type }) => type?.endsWith('_call_output')),
  stream(call, id) {
    const kind =
      call?.type === 'custom'
        ? { type: 'custom_tool_call', input: call.input.input }
        : { type: 'function_call', arguments: JSON.stringify(call?.input) };
    const item = call
      ? { ...kind, call_id: id, namespace: call.namespace, name: call.name }
      : { type: 'message', id, role: 'assistant', content: [{ type: 'output_text', text: 'Done.' }] };
    return [
      { type: 'response.created', response: { id } },
      { type: 'response.output_item.done', item },
      { type: 'response.completed', response: { id } },
    ].map(event);
  },
};

const gemini = {
  path: /:streamGenerateContent$/,
  tools: ({ tools = [] }) => tools.flatMap(({ functionDeclarations = [] }) => functionDeclarations),
  results: ({ contents }) => contents.flatMap(({ parts }) => parts).filter((part) => part.functionResponse),
  stream(call) {
    const part = call ? { functionCall: { name: call.name, args: call.input } } : { text: 'Done.' };
    return [data({ candidates: [{ content: { role: 'model', parts: [part] }, finishReason: 'STOP' }] })];
  },
};

const chat = {
  path: /\/chat\/completions$/,
  tools: ({ tools = [] }) => tools.map((tool) => tool.function),
  results: ({ messages }) => messages.filter(({ role }) => role === 'tool'),
  stream(call, id, thinks) {
    const called = call && { name: call.name, arguments: JSON.stringify(call.input) };
    const delta = call ? { tool_calls: [{ index: 0, id, type: 'function', function: called }] } : { content: 'Done.' };
    return [
      ...(thinks ? [data({ id, choices: [{ index: 0, delta: { reasoning_content: THOUGHT } }] })] : []),
      data({ id, choices: [{ index: 0, delta }] }),
      data({ id, choices: [{ index: 0, delta: {}, finish_reason: call ? 'tool_calls' : 'stop' }] }),
      'data: [DONE]\n\n',
    ];
  },
};

const fullName = ({ namespace, name = '' }) => (namespace ? `${namespace}__${name}` : name);

function callsFor(script, tools) {
  if (Array.isArray(script))
    return script.flatMap(([name, input]) =>
      tools.filter((tool) => tool.name === name).map((tool) => ({ ...tool, input })),
    );
  return Object.entries(script).flatMap(([ending, input]) =>
    tools.filter((tool) => fullName(tool).endsWith(`_${ending}`)).map((tool) => ({ ...tool, input })),
  );
}

/**
 * `script` maps the end of a tool's name to its arguments, or lists pairs of a whole name and its arguments.
 * `seen` is what the model was offered and told. With `thinks`, it reasons before each answer.
 */
export async function scriptedModel(script, { thinks = false } = {}) {
  const seen = { offered: [], results: [] };
  const requests = [];
  const server = createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const [path] = request.url.split('?');
    const format = [anthropic, responses, gemini, chat].find((each) => each.path.test(path));
    if (!format || request.method !== 'POST') return response.writeHead(404).end('{}');

    const body = JSON.parse(text);
    requests.push({ url: request.url, headers: request.headers, body });
    const tools = format.tools(body);
    const results = format.results(body);
    // A host also asks for titles and summaries, with no tools.
    if (tools.length > 0) {
      seen.offered = tools.map(fullName);
      seen.results = results.map((result) => JSON.stringify(result));
    }
    const calls = callsFor(script, tools);
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    response.end(format.stream(calls[results.length], `call_${results.length}`, thinks).join(''));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { seen, requests, url: `http://127.0.0.1:${server.address().port}` };
}
