// The official SDKs' clients behind one face, so that one test can run on all of them.
import * as v2 from '@modelcontextprotocol/client';
import { StdioClientTransport as Stdio2 } from '@modelcontextprotocol/client/stdio';
import { Client as Client1 } from '@modelcontextprotocol/sdk/client/index.js';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import {
  CreateMessageRequestSchema,
  ElicitRequestSchema,
  ListRootsRequestSchema,
} from '@modelcontextprotocol/sdk/types.js';
import { CLI } from './paths.js';

const ALL_CAPABILITIES = { elicitation: { form: {}, url: {} }, sampling: {}, roots: { listChanged: true } };

const QUESTIONS = {
  elicitation: [
    'elicitation/create',
    ElicitRequestSchema,
    ({ mode, message }) =>
      mode === 'url' ? { action: 'accept' } : { action: 'accept', content: { name: `re: ${message}` } },
  ],
  sampling: [
    'sampling/createMessage',
    CreateMessageRequestSchema,
    ({ messages }) => ({
      role: 'assistant',
      model: 'client',
      content: { type: 'text', text: `re: ${messages[0].content.text}` },
    }),
  ],
  roots: ['roots/list', ListRootsRequestSchema, () => ({ roots: [{ uri: 'file:///client' }] })],
};

/** The SDKs handle a notification a moment late, and so drop progress that arrives in one read with its result. */
function keepProgressFirst(transport) {
  const deliver = transport.onmessage;
  let last;
  transport.onmessage = (message, extra) => {
    if (last === 'notifications/progress' && !message.method) setImmediate(deliver, message, extra);
    else deliver(message, extra);
    last = message.method;
  };
}

/**
 * Connects over stdio, or to `url`. `sdk` is '1.x', '2.x legacy' or '2.x modern'.
 * `program` is the script that serves stdio, with its arguments. `answers` replaces the default answer to a kind of question.
 */
export async function connect(
  world,
  {
    sdk = '1.x',
    url,
    sse,
    capabilities = ALL_CAPABILITIES,
    answers = {},
    args = [],
    env,
    cwd,
    headers,
    program = [CLI],
  } = {},
) {
  const old = sdk === '1.x';
  const modern = sdk === '2.x modern';
  const info = { name: 'test', version: '1' };
  const client = old
    ? new Client1(info, { capabilities })
    : new v2.Client(info, { capabilities, ...(modern && { versionNegotiation: { mode: { pin: '2026-07-28' } } }) });

  const asked = [];
  for (const [capability, [method, schema, answer]] of Object.entries(QUESTIONS)) {
    if (!capabilities[capability]) continue;
    client.setRequestHandler(
      old ? schema : method,
      ({ params }) => (asked.push({ method, params }), (answers[capability] ?? answer)(params)),
    );
  }
  const notices = [];
  client.fallbackNotificationHandler = async (notice) => void notices.push(notice);

  const [Stdio, Http, Sse] = old
    ? [StdioClientTransport, StreamableHTTPClientTransport, SSEClientTransport]
    : [Stdio2, v2.StreamableHTTPClientTransport, v2.SSEClientTransport];
  const transport = url
    ? new (sse ? Sse : Http)(new URL(url), { requestInit: { headers } })
    : new Stdio({
        command: process.execPath,
        args: [...program, ...args],
        env: { ...world.env, ...env },
        cwd: cwd ?? world.home,
        stderr: 'ignore',
      });
  world.defer(() => client.close());
  await client.connect(transport);
  keepProgressFirst(transport);

  const call = (name, input = {}, { _meta, ...options } = {}) => {
    const params = { name, arguments: input, ...(_meta && { _meta }) };
    return old ? client.callTool(params, undefined, options) : client.callTool(params, options);
  };
  const json = async (...details) => JSON.parse((await call(...details)).content[0].text);
  return {
    client,
    transport,
    modern,
    asked,
    call,
    /** Calls a tool whose text is JSON. */
    json,
    noticed: (method) =>
      notices.filter((notice) => notice.method === `notifications/${method}`).map(({ params }) => params),
    toolNames: async () => (await client.listTools(undefined, { cacheMode: 'refresh' })).tools.map(({ name }) => name),
    status: async (name) => (await json('server_status')).servers.find((server) => server.name === name),
    /** Asks to hear of list changes, which a legacy client does without asking. */
    listen: () =>
      modern && client.listen({ toolsListChanged: true, promptsListChanged: true, resourcesListChanged: true }),
    /** Gives the function that unsubscribes. */
    async subscribe(uri) {
      if (!modern) return client.subscribeResource({ uri }).then(() => () => client.unsubscribeResource({ uri }));
      const subscription = await client.listen({ resourceSubscriptions: [uri] });
      return () => subscription.close();
    },
  };
}
