// The soak's server: node server.js FOLDER NAME ERA [PORT]. It leaves its process id in FOLDER, and with a port
// it speaks HTTP. Its one tool gives back its `tag`: after `wait` ms, with `pad` more characters, or as an error.
// With `ask` it first asks the client, and adds the answer. With `hold` it answers nothing, and a call with
// `outlast` is answered once every such call has been cancelled.
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';

const [folder, name, era, port] = process.argv.slice(2);
writeFileSync(join(folder, `${process.pid}.${name}`), '');

const capabilities = { tools: {} };
const results = {
  ...(era === 'modern'
    ? { 'server/discover': { supportedVersions: ['2026-07-28'], capabilities } }
    : { initialize: { protocolVersion: '2025-11-25', capabilities, serverInfo: { name, version: '1' } }, ping: {} }),
  'tools/list': { tools: [{ name: 'echo', inputSchema: { type: 'object' } }] },
};

/** What goes on with each question's answer, by the question's id. */
const questions = new Map();
let lastQuestion = 0;
const held = new Set();
const outlasting = [];

/** Takes a message that wants no answer. */
function hear({ id, method, params, ...answer }) {
  if (method === 'notifications/cancelled' && held.delete(params.requestId) && held.size === 0)
    for (const finish of outlasting.splice(0)) finish();
  if (method !== undefined) return;
  questions.get(id)?.(answer);
  questions.delete(id);
}

/** `write` gets each message, and whether it is the last. */
function handle({ id, method, params }, write) {
  const send = (message) => write(JSON.stringify({ ...message, jsonrpc: '2.0' }), 'id' in message);
  const answer = (result) => send({ id, result: era === 'modern' ? { ...result, resultType: 'complete' } : result });
  if (results[method]) return answer(results[method]);
  if (method !== 'tools/call') return send({ id, error: { code: -32601, message: 'Method not found' } });

  const { tag, wait, pad = 0, refuse, ask, hold, outlast } = params.arguments;
  const progressToken = params._meta?.progressToken;
  if (progressToken !== undefined)
    send({ method: 'notifications/progress', params: { progressToken, progress: 1, message: tag } });
  const finish = (heard = '') =>
    refuse
      ? send({ id, error: { code: 1, message: `${name} ${tag}` } })
      : answer({ content: [{ type: 'text', text: `${name} ${tag}${heard}${'é'.repeat(pad)}` }] });
  const question = {
    method: 'elicitation/create',
    params: { message: tag, requestedSchema: { type: 'object', properties: { word: { type: 'string' } } } },
  };
  if (hold) held.add(id);
  else if (outlast && held.size > 0) outlasting.push(finish);
  else if (ask && params.inputResponses) finish(params.inputResponses.word.content.word);
  else if (ask && era === 'modern')
    send({ id, result: { resultType: 'input_required', inputRequests: { word: question }, requestState: tag } });
  else if (ask) {
    questions.set(++lastQuestion, ({ result, error }) =>
      result ? finish(result.content.word) : send({ id, error: { code: 2, message: error.message } }),
    );
    send({ id: lastQuestion, ...question });
  } else if (wait) setTimeout(finish, wait);
  else finish();
}

if (port) {
  const server = createServer(async (request, response) => {
    if (request.method !== 'POST') return response.writeHead(405).end();
    const message = JSON.parse(await text(request).catch(() => '{}'));
    if (message.id === undefined) return response.writeHead(202).end();
    response.setHeader('content-type', 'text/event-stream');
    handle(message, (line, isLast) => response[isLast ? 'end' : 'write'](`data: ${line}\n\n`));
  }).listen(Number(port), '127.0.0.1', () => console.log('listening'));
  process.on('SIGUSR2', () => server.closeIdleConnections());
} else {
  createInterface({ input: process.stdin })
    .on('close', () => process.exit())
    .on('line', (line) => {
      const message = JSON.parse(line);
      if (message.id === undefined || message.method === undefined) hear(message);
      else handle(message, (answer) => process.stdout.write(`${answer}\n`));
    });
}
