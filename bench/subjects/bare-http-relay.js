// The floor for a server on HTTP: it parses a message, gives it an id of its own, and posts it on with undici.
// Usage: bare-http-relay.js PORT URL
import { createServer } from 'node:http';
import { Pool } from 'undici';

const [port, url] = process.argv.slice(2);
const { origin, pathname: path } = new URL(url);
const pool = new Pool(origin);
const headers = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
let lastId = 0;

async function relay(text) {
  const message = JSON.parse(text);
  if (message.id === undefined) return undefined;
  const body = JSON.stringify({ ...message, id: ++lastId });
  const answer = await (await pool.request({ path, method: 'POST', headers, body })).body.text();
  const json = answer.startsWith('{') ? answer : answer.slice(answer.indexOf('data: ') + 'data: '.length);
  return JSON.stringify({ ...JSON.parse(json), id: message.id });
}

createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', async () =>
    response.setHeader('content-type', 'application/json').end(await relay(Buffer.concat(chunks).toString())),
  );
}).listen(Number(port), '127.0.0.1');
