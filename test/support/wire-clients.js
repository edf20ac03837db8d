// Clients with no SDK, for bytes that an SDK would not send or would not show.
import { createInterface } from 'node:readline';
import { CLI } from './paths.js';
import { eventually } from './world.js';

export const MODERN = '2026-07-28';

export function envelope(capabilities = {}, more) {
  return {
    'io.modelcontextprotocol/protocolVersion': MODERN,
    'io.modelcontextprotocol/clientCapabilities': capabilities,
    ...more,
  };
}

export const request = (id, method, params) => ({ jsonrpc: '2.0', id, method, params });
export const toolCall = (id, name, input = {}, more) => request(id, 'tools/call', { name, arguments: input, ...more });
export const initialize = (capabilities = {}, protocolVersion = '2025-11-25') =>
  request(0, 'initialize', { protocolVersion, capabilities, clientInfo: { name: 'wire', version: '1' } });
/** The JSON in a tool's text. */
export const said = (message) => JSON.parse(message.result.content[0].text);

const serialise = (body) => (typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));

/** `messages` is all that came, and `message` the last of them. */
export async function post(url, body, headers, options) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept: 'application/json, text/event-stream', ...headers },
    body: serialise(body),
    ...options,
  });
  const text = await response.text();
  const streamed = response.headers.get('content-type') === 'text/event-stream';
  const messages = (
    streamed ? [...text.matchAll(/^data: (.*)$/gm)].map((match) => match[1]) : [text].filter(Boolean)
  ).map((each) => JSON.parse(each));
  return { status: response.status, headers: response.headers, text, messages, message: messages.at(-1) };
}

export function postModern(url, { params = {}, ...message }, { capabilities, headers, signal } = {}) {
  const name = params.name ?? params.uri ?? params.taskId;
  const mirrored = { 'mcp-protocol-version': MODERN, 'mcp-method': message.method, ...(name && { 'mcp-name': name }) };
  return post(
    url,
    { ...message, params: { ...params, _meta: envelope(capabilities, params._meta) } },
    { ...mirrored, ...headers },
    { signal },
  );
}

/** Opens a legacy session, and gives a `post` that is bound to it. */
export async function openSession(url, capabilities, revision, extraHeaders) {
  const id = (await post(url, initialize(capabilities, revision), extraHeaders)).headers.get('mcp-session-id');
  const send = (body, headers) => post(url, body, { 'mcp-session-id': id, ...extraHeaders, ...headers });
  await send({ jsonrpc: '2.0', method: 'notifications/initialized' });
  return Object.assign(send, { id });
}

/** Starts `trunkline stdio`, or another command that speaks on stdio. */
export function stdio(world, { args = [], ...options } = {}) {
  const started = world.spawn(process.execPath, [CLI, ...args], options);
  const lines = [];
  const messages = [];
  createInterface({ input: started.child.stdout }).on(
    'line',
    (line) => (lines.push(line), messages.push(JSON.parse(line))),
  );
  const next = (test) =>
    eventually(() => messages.find(test) ?? Promise.reject(new Error('No such message yet.')), 30_000);
  const write = (body) => (started.child.stdin.write(serialise(body)), started.child.stdin.write('\n'));
  const answerTo = (id) => next((message) => message.id === id && !message.method);
  return {
    ...started,
    lines,
    messages,
    next,
    write,
    answerTo,
    send: (message) => (write(message), answerTo(message.id)),
  };
}
