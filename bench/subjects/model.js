// A model that answers at once: whole in OpenAI's format, or as a stream in Anthropic's.
import { once } from 'node:events';
import { createServer } from 'node:http';

const answer = JSON.stringify({
  choices: [{ message: { role: 'assistant', content: 'Hello.' }, finish_reason: 'stop' }],
  usage: { prompt_tokens: 100, completion_tokens: 2 },
});

const event = (type, more) => `event: ${type}\ndata: ${JSON.stringify({ type, ...more })}\n\n`;
const opening =
  event('message_start', { message: { content: [], usage: { input_tokens: 100 } } }) +
  event('content_block_start', { index: 0, content_block: { type: 'text', text: '' } });
const delta = event('content_block_delta', { index: 0, delta: { type: 'text_delta', text: 'Hello. '.repeat(100) } });
const ending =
  event('content_block_stop', { index: 0 }) +
  event('message_delta', { delta: { stop_reason: 'end_turn' }, usage: { output_tokens: 2 } }) +
  event('message_stop');

async function stream(response, bytes) {
  response.writeHead(200, { 'content-type': 'text/event-stream' }).write(opening + delta);
  for (let sent = 0; sent < bytes; sent += delta.length) if (!response.write(delta)) await once(response, 'drain');
  response.end(ending);
}

createServer((request, response) => {
  request.resume().on('end', () => {
    // This header is one that passes through the gateway.
    if (request.url === '/v1/messages') void stream(response, Number(request.headers['x-title'] ?? 0));
    else response.writeHead(200, { 'content-type': 'application/json' }).end(answer);
  });
}).listen(Number(process.argv[2]), '127.0.0.1');
