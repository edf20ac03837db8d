// Every client counts its ids from 1, and uses them as progress tokens, so that a reply that strays finds a taker.
import { createInterface } from 'node:readline';
import { Pool } from 'undici';
import { envelope, initialize, MODERN, toolCall } from '../support/wire-clients.js';

const INITIALIZED = { jsonrpc: '2.0', method: 'notifications/initialized' };

const CAPABILITIES = { elicitation: {} };

/** `retry` is what a modern client adds when it comes back with answers. */
function messageOf(era, { id, server, input, progress }, retry) {
  const token = progress ? { progressToken: id } : undefined;
  return toolCall(id, `${server}__echo`, input, {
    ...retry,
    _meta: era === 'modern' ? envelope(CAPABILITIES, token) : token,
  });
}

const isQuestion = ({ method }) => method === 'elicitation/create';
const answerTo = (ledger, call, { id, params }) => ({ jsonrpc: '2.0', id, result: ledger.answer(call, params) });

/** What to retry a call with, if this message ends its round with questions. */
function retryAfter(ledger, call, { result }) {
  if (result?.resultType !== 'input_required') return undefined;
  const answers = Object.entries(result.inputRequests).map(([key, { params }]) => [key, ledger.answer(call, params)]);
  return { requestState: result.requestState, inputResponses: Object.fromEntries(answers) };
}

/** `call` takes the server's input, `progress`, and `beforeReading`, which is awaited once the headers have come. */
export async function httpClient(ledger, origin, era, key) {
  const pool = new Pool(origin);
  const headers = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
  if (key) headers.authorization = `Bearer ${key}`;
  const post = (message, more) =>
    pool.request({ path: '/mcp', method: 'POST', headers: { ...headers, ...more }, body: JSON.stringify(message) });
  if (era === 'legacy') {
    const opened = await post(initialize(CAPABILITIES));
    await opened.body.dump();
    headers['mcp-session-id'] = opened.headers['mcp-session-id'];
    await (await post(INITIALIZED)).body.dump();
    // The stream of notifications is held open and never read.
    (await pool.request({ path: '/mcp', method: 'GET', headers, bodyTimeout: 0 })).body.on('error', () => {});
  }

  const calls = new Set();
  let lastId = 0;
  let gone = false;
  let mayBeCut = false;
  /** A legacy server on stdio does not say which call asks, so its question may come on any of this client's calls to it. */
  function askerOf(call, { params }) {
    if (call.server !== 'asking') return call;
    return [...calls].find(({ server, input }) => server === call.server && input.tag === params.message) ?? call;
  }
  async function receive(call, message) {
    if (isQuestion(message)) return (await post(answerTo(ledger, askerOf(call, message), message))).body.dump();
    const retry = retryAfter(ledger, call, message);
    return retry ? exchange(call, undefined, retry) : ledger.receive(call, message);
  }
  async function exchange(call, beforeReading, retry) {
    const mirrored = { 'mcp-protocol-version': MODERN, 'mcp-method': 'tools/call', 'mcp-name': `${call.server}__echo` };
    const response = await post(messageOf(era, call, retry), era === 'modern' && mirrored);
    if (beforeReading) await (response.body.on('error', () => {}), beforeReading(call));
    if (response.headers['content-type'] !== 'text/event-stream') return receive(call, await response.body.json());
    for await (const line of createInterface({ input: response.body }))
      if (line.startsWith('data: ')) await receive(call, JSON.parse(line.slice(6)));
  }
  return {
    call(server, { beforeReading, ...input } = {}) {
      const call = ledger.open(`http ${era}`, ++lastId, server, input);
      calls.add(call);
      void exchange(call, beforeReading)
        .then(() => 'the response ended', String)
        .then((why) => {
          calls.delete(call);
          if (mayBeCut) ledger.close(call, 'revoked');
          else if (!gone) ledger.miss(call, why);
        });
      return call;
    },
    expectRevocation: () => void (mayBeCut = true),
    /** The status of a request that the ledger does not count. */
    async knock() {
      const { statusCode, body } = await post(INITIALIZED);
      await body.dump();
      return statusCode;
    },
    sockets: () => pool.stats.connected,
    vanish() {
      gone = true;
      for (const call of calls) ledger.close(call, 'abandoned');
      return pool.destroy();
    },
  };
}

export async function stdioClient(ledger, { stdin, stdout }, era) {
  const calls = new Map();
  const write = (message) => stdin.write(`${JSON.stringify(message)}\n`);
  let lastId = 0;
  let onAside;
  /** A request that the ledger does not count. Its id is 0. */
  const aside = (message) => new Promise((resolve) => ((onAside = resolve), write(message)));
  createInterface({ input: stdout }).on('line', (line) => {
    const message = JSON.parse(line);
    if (message.id === 0) return onAside();
    if (isQuestion(message)) {
      const asker = [...calls.values()].find(({ input }) => input.tag === message.params.message);
      return write(answerTo(ledger, asker, message));
    }
    const call = calls.get(message.id ?? message.params?.progressToken);
    const retry = retryAfter(ledger, call, message);
    if (retry) return write(messageOf(era, call, retry));
    ledger.receive(call, message);
    calls.delete(message.id);
  });
  if (era === 'legacy') await aside(initialize(CAPABILITIES)).then(() => write(INITIALIZED));
  return {
    call(server, input) {
      const call = ledger.open(`stdio ${era}`, ++lastId, server, input);
      calls.set(call.id, call);
      write(messageOf(era, call));
      return call;
    },
    askForUsage: () => aside(toolCall(0, 'usage_report', {}, era === 'modern' && { _meta: envelope() })),
    vanish() {
      for (const call of calls.values()) ledger.close(call, 'abandoned');
      stdout.destroy();
      stdin.destroy();
    },
  };
}
