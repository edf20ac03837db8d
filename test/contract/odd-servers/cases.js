// Servers that bend the protocol. Each has `http` (quirks for http-server.js) or `stdio` (one of stdio-server.js).
//   direct    the clients that can use it without a gateway. Default: both official SDKs
//   between   what happens between the two calls
//   expected  the texts of the two calls. Default: both in one session
//   entry     more keys for its entry in the configuration
import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import zlib from 'node:zlib';
import { event, JSON_TYPE, oldSse, STREAM_TYPE } from './http-server.js';

const body = (headers, write) => ({
  reply: ({ response, answer }) => response.writeHead(200, headers).end(write(JSON.stringify(answer))),
});
const openStream = (write) => ({
  reply: ({ response, answer }) => response.writeHead(200, STREAM_TYPE).write(write(JSON.stringify(answer))),
});
const encoded = (encoding, encode) => body({ ...JSON_TYPE, 'content-encoding': encoding }, encode);
const refuse = (response, status, message, id = null) =>
  response.writeHead(status, JSON_TYPE).end(JSON.stringify({ jsonrpc: '2.0', id, error: { code: -32000, message } }));

/** Calls are answered on the GET stream, and their own response gets `acknowledge`. */
const onGetStream = (acknowledge, headers = STREAM_TYPE) => ({
  get: ({ response, session }) => (session.stream = response.writeHead(200, headers)).write(':\n\n'),
  async reply({ response, message, answer, session }) {
    if (message.method !== 'tools/call') return response.writeHead(200, JSON_TYPE).end(JSON.stringify(answer));
    acknowledge(response);
    do await sleep(20);
    while (!session.stream && !response.req.socket.destroyed);
    session.stream?.write(event(answer));
  },
});

const balanced = (quirks = {}) => ({
  ...quirks,
  before(turn) {
    const { request, response } = turn;
    const isOpening = !request.headers['mcp-session-id'] && !request.url.startsWith('/messages');
    if (isOpening) response.setHeader('set-cookie', ['node=b%20c; Path=/; HttpOnly', 'other=1; Path=/elsewhere']);
    else if (request.headers.cookie !== 'node=b%20c') return response.writeHead(404).end();
    return quirks.before?.(turn);
  },
});

const onProbe = (react) => ({ before: (turn) => turn.message.method === 'server/discover' && (react(turn), true) });
const badCall = (status) => ({
  http: {
    before: ({ response, message }) =>
      message.params?.arguments?.word === 'bad' && refuse(response, status, 'No such order.', message.id),
  },
  between: ({ call }) => call('bad').catch(() => {}),
});
/** It declares resources and prompts, and gives each request about them a bare status. */
const lacking = (status) => ({
  http: {
    before: ({ response, message }) =>
      /^(?:resources|prompts)\//.test(message.method) && response.writeHead(status).end(),
    reply({ response, message, answer }) {
      if (message.method === 'initialize') answer.result.capabilities = { tools: {}, resources: {}, prompts: {} };
      response.writeHead(200, JSON_TYPE).end(JSON.stringify(answer));
    },
  },
});
const restarted = (forgotten, direct = []) => ({
  http: { forgotten: ({ response }) => forgotten(response) },
  direct,
  between: ({ server }) => server.restart(),
  expected: ['é 1', 'é 1'],
});
const PROBED_OFTEN = {
  entry: { health: { interval: '100ms', timeout: '5s', failures: 1 } },
  between: () => sleep(6000),
};
const LOSSY = ['\uFFFD 1', '\uFFFD 2'];
const SSE = ['1.x on SSE'];

export const USABLE = {
  'answers in gzip': { http: encoded('gzip', zlib.gzipSync) },
  'answers in br': { http: encoded('br', zlib.brotliCompressSync) },
  'answers in deflate': { http: encoded('deflate', zlib.deflateSync) },
  'answers in deflate with no header': { http: encoded('deflate', zlib.deflateRawSync) },
  'is compressed twice': { http: encoded('gzip, BR', (text) => zlib.brotliCompressSync(zlib.gzipSync(text))) },
  'sends a large answer in gzip': {
    http: encoded('gzip', (text) =>
      zlib.gzipSync(text.replace('"result":{', `"result":{"_meta":{"pad":"${randomBytes(400_000).toString('hex')}"},`)),
    ),
  },
  'names a charset as its encoding': { http: encoded('utf-8', (text) => text) },
  'compresses an event stream that stays open': {
    http: {
      reply({ response, answer }) {
        const gzip = zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
        gzip.pipe(response.writeHead(200, { ...STREAM_TYPE, 'content-encoding': 'gzip' }));
        gzip.write(event(answer));
      },
    },
  },
  'begins its JSON with a byte-order mark': { http: body(JSON_TYPE, (text) => `\uFEFF${text}`) },
  'answers in an array of one': { http: body(JSON_TYPE, (text) => `[${text}]`) },
  'writes its JSON in Latin-1': { http: body(JSON_TYPE, (text) => Buffer.from(text, 'latin1')), expected: LOSSY },
  'writes its events in Latin-1': {
    http: body(STREAM_TYPE, (text) => Buffer.from(`data: ${text}\n\n`, 'latin1')),
    expected: LOSSY,
  },
  'mixes other events and stray lines into its stream': {
    http: body(
      STREAM_TYPE,
      (text) => `{"log":1}\r\nevent: ping\r\ndata: now\r\n\r\ndata:${text}\r\n\r\ndata: [DONE]\r\n\r\n`,
    ),
  },
  'names an endpoint before its answer': {
    http: body(STREAM_TYPE, (text) => `event: endpoint\ndata: /mcp\n\ndata: ${text}\n\n`),
  },
  'answers a notification with a stream that stays open': {
    http: { notified: ({ response }) => response.writeHead(200, STREAM_TYPE).write(':\n\n') },
    direct: ['1.x'],
  },
  'answers a notification with 200 and a body': {
    http: { notified: ({ response }) => response.writeHead(200, JSON_TYPE).end('{"jsonrpc":"2.0","result":{}}') },
  },
  'gives a call 202, and answers on the GET stream': { http: onGetStream((response) => response.writeHead(202).end()) },
  'gives a call an empty stream, and answers on the GET stream': {
    http: onGetStream((response) => response.writeHead(200, STREAM_TYPE).end()),
  },
  'sends its GET stream as text/plain': {
    http: onGetStream((response) => response.writeHead(202).end(), { 'content-type': 'text/plain' }),
  },
  'answers GET with a web page': {
    http: { get: ({ response }) => response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Hello') },
  },
  'never answers GET': { http: { get: () => {} } },
  'cannot resume its GET stream': {
    http: {
      get({ request, response }) {
        if (request.headers['last-event-id']) response.writeHead(400).end();
        else response.writeHead(200, STREAM_TYPE).end('id: 1\nretry: 100\ndata:\n\n');
      },
    },
    between: () => sleep(600),
  },
  'changes its session id with every answer': {
    http: {
      before({ response, message, session, sessions }) {
        if (!session || message.id === undefined) return;
        sessions.delete(session.id);
        sessions.set((session.id = randomUUID()), session);
        response.setHeader('mcp-session-id', session.id);
      },
    },
    direct: ['1.x'],
  },
  'puts a meaningless session id on its later answers': {
    http: { before: ({ response, session }) => void (session && response.setHeader('mcp-session-id', randomUUID())) },
    direct: ['2.x legacy'],
  },
  'redirects five times': {
    http: {
      before({ request, response }) {
        const hops = Number(request.url.split('?')[1] ?? 0);
        return hops < 5 && response.writeHead(307, { location: `/mcp/?${hops + 1}` }).end();
      },
    },
  },
  'refuses capabilities that it does not know': {
    http: {
      before: ({ response, message }) =>
        message.params?.capabilities?.sampling?.tools && response.writeHead(400).end('Unrecognized field "tools"'),
    },
  },
  'meets server/discover with 500': { http: onProbe(({ response }) => response.writeHead(500).end('Oops')) },
  'meets server/discover with 202': { http: onProbe(({ response }) => response.writeHead(202).end()) },
  'hangs up on server/discover': { http: onProbe(({ response }) => response.destroy()) },
  'refuses one call with 400': badCall(400),
  'refuses one call with 404': badCall(404),
  'refuses one call with 401': badCall(401),
  'refuses one call with 500': badCall(500),
  'gives the lists that it lacks a bare 404': lacking(404),
  'gives the lists that it lacks a bare 400': lacking(400),
  'never answers ping': { http: { before: ({ message }) => message.method === 'ping' }, ...PROBED_OFTEN },
  'refuses ping with 400': {
    http: { before: ({ response, message }) => message.method === 'ping' && response.writeHead(400).end() },
    ...PROBED_OFTEN,
  },
  'is behind a load balancer with a cookie': { http: balanced(), direct: ['mcp-remote'] },
  'restarts, and gives the old session 404': restarted((response) => response.writeHead(404).end(), ['mcp-remote']),

  'is on the old transport, and gives a POST 405': {
    http: oldSse((response) => response.writeHead(405).end()),
    direct: SSE,
  },
  'is on the old transport, and gives a POST 406': {
    http: oldSse((response) => response.writeHead(406).end()),
    direct: SSE,
  },
  'is on the old transport, and gives a POST 500': {
    http: oldSse((response) => response.writeHead(500).end()),
    direct: SSE,
  },
  'is on the old transport, and gives a POST a page': {
    http: oldSse((response) => response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Hello')),
    direct: SSE,
  },
  'is on the old transport, and opens its stream for a POST': { http: oldSse((_, open) => open()), direct: SSE },
  'is on the old transport, and never ends its acknowledgements': {
    http: oldSse(
      (response) => response.writeHead(405).end(),
      (response) => response.writeHead(202).write('Accepted'),
    ),
    direct: SSE,
  },
  'is on the old transport, behind a load balancer': {
    http: balanced(oldSse((response) => response.writeHead(405).end())),
    direct: ['mcp-remote'],
  },

  'prints in Latin-1': { stdio: 'latin1', expected: LOSSY },
  'ends its lines in CRLF': { stdio: 'crlf' },
  'logs headers and JSON on stdout': { stdio: 'chatty' },
  'turns ids into strings': { stdio: 'stringIds' },
  'takes the id of initialize to be 0': { stdio: 'greetsAsZero' },
  'answers notifications': { stdio: 'answersNotifications' },
  'exits unless initialize comes first': { stdio: 'initializeFirst' },
  'refuses elicitation as a capability': { stdio: 'strictCapabilities' },
  'ignores ping on stdio': { stdio: 'ignoresPing', ...PROBED_OFTEN },

  // No client here can use these, and other hosts can.
  'restarts, and gives the old session a bare 401': restarted((response) => response.writeHead(401).end()),
  'restarts, and gives the old session a bare 400': restarted((response) => response.writeHead(400).end()),
  'restarts, and gives the old session 410': restarted((response) => response.writeHead(410).end()),
  'restarts, and gives the old session 503': restarted((response) => refuse(response, 503, 'Unknown session.')),
  'sends bare JSON as an event stream': { http: body(STREAM_TYPE, (text) => text), direct: [] },
  'sends indented JSON on a stream that stays open': {
    http: openStream((text) => `${JSON.stringify(JSON.parse(text), undefined, 2)}\n`),
    direct: [],
  },
  'ends its stream with no blank line': { http: body(STREAM_TYPE, (text) => `data: ${text}`), direct: [] },
  'sends no blank line on a stream that stays open': { http: openStream((text) => `data: ${text}\n`), direct: [] },
  'gives every answer over HTTP the id 0': {
    http: body(JSON_TYPE, (text) => JSON.stringify({ ...JSON.parse(text), id: 0 })),
    direct: [],
  },
  'frames its messages with Content-Length': { stdio: 'framed', direct: [] },
};

const bomb = (head) => zlib.gzipSync(`${head}{"jsonrpc":"2.0","result":{"x":"${'x'.repeat(8 * 2 ** 20)}"},"id":1}`);
const HURRIED = { startupTimeout: '4s' };

/** What cannot be used, and what the error must say. */
export const REFUSED = {
  'gives every answer on stdio the id 0': { stdio: 'alwaysZero', says: 'id 0, which matches no request' },
  'indents its messages on stdio': { stdio: 'pretty', entry: HURRIED, says: 'no JSON-RPC message on a line' },
  'ends no line': { stdio: 'noNewline', entry: HURRIED, says: 'no JSON-RPC message on a line' },
  'writes nothing': { stdio: 'silent', entry: HURRIED, says: 'wrote nothing on stdout' },
  'is a web page': {
    http: { before: ({ response }) => response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Hello') },
    says: 'answered with text/html',
  },
  'is on the old transport, under "type: http"': {
    http: oldSse((_, open) => open()),
    entry: { type: 'http' },
    says: 'set its "type" to "sse"',
  },
  'gives 202 and has no GET stream': {
    http: { before: ({ response, message }) => message.method === 'tools/call' && response.writeHead(202).end() },
    says: 'HTTP 202',
  },
  'claims gzip falsely': { http: encoded('gzip', (text) => text), says: 'Content-Encoding' },
  'sends JSON that inflates past the limit': { http: encoded('gzip', () => bomb('')), says: 'limits.messageSize' },
  'sends an event that inflates past the limit': {
    http: body({ ...STREAM_TYPE, 'content-encoding': 'gzip' }, () => bomb('data: ')),
    says: 'limits.messageSize',
  },
  'sends bytes that grow past the limit when they are repaired': {
    http: body(JSON_TYPE, (text) => Buffer.from(text.replace('"odd"', `"${'é'.repeat(500_000)}"`), 'latin1')),
    says: 'limits.messageSize',
  },
  'wants a sign-in for its calls alone': {
    http: { before: ({ response, message }) => message.method === 'tools/call' && response.writeHead(401).end() },
    says: 'trunkline login',
  },
  'redirects to another origin': {
    http: {
      before: ({ request, response }) =>
        response.writeHead(307, { location: `http://localhost:${request.socket.localPort}/mcp` }).end(),
    },
    says: 'another origin',
  },
};
