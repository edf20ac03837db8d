// The floor: it parses a message, gives it an id of its own, and hands it on. Usage: bare-relay.js PORT|stdio COMMAND...
import { spawn } from 'node:child_process';
import { createServer } from 'node:http';
import { createInterface } from 'node:readline';

const [port, command, ...args] = process.argv.slice(2);
const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
const waiting = new Map();
let lastId = 0;

createInterface({ input: child.stdout }).on('line', (line) => {
  const message = JSON.parse(line);
  const { id, answer } = waiting.get(message.id);
  waiting.delete(message.id);
  answer(JSON.stringify({ ...message, id }));
});

function relay(text, answer) {
  const message = JSON.parse(text);
  if (message.id === undefined) return answer();
  waiting.set(++lastId, { id: message.id, answer });
  child.stdin.write(`${JSON.stringify({ ...message, id: lastId })}\n`);
}

if (port === 'stdio') {
  createInterface({ input: process.stdin }).on('line', (line) =>
    relay(line, (text) => text && process.stdout.write(`${text}\n`)),
  );
} else {
  createServer((request, response) => {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () =>
      relay(Buffer.concat(chunks).toString(), (text) =>
        response.setHeader('content-type', 'application/json').end(text),
      ),
    );
  }).listen(Number(port), '127.0.0.1');
}
