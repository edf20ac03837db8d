// An OpenAI-compatible server that answers at once.
import { createServer } from 'node:http';

const answer = JSON.stringify({
  choices: [{ message: { role: 'assistant', content: 'Hello.' }, finish_reason: 'stop' }],
  usage: { prompt_tokens: 100, completion_tokens: 2 },
});
createServer((request, response) => {
  request.resume().on('end', () => response.writeHead(200, { 'content-type': 'application/json' }).end(answer));
}).listen(Number(process.argv[2]), '127.0.0.1');
