// Runs inside the network namespace: Trunkline in front of the scripted model, and a tap in front of Trunkline.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { join } from 'node:path';

const ORIGIN = 'http://127.0.0.1:8420';

/** The tap's `requests` are what a backend would have received with no router between. */
export async function startRouter({ cli, backend, aliases }, modelUrl) {
  const file = join(process.env.HOME, 'router.json');
  const backends = { only: { ...backend, baseUrl: `${modelUrl}/v1`, apiKey: 'backend-key', tier: 'cloud' } };
  writeFileSync(file, JSON.stringify({ llm: { backends, aliases } }));
  const gateway = spawn(process.execPath, [cli, 'serve', '--config', file], { stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  await new Promise((resolve, reject) => {
    gateway.once('exit', () => reject(new Error(output)));
    for (const stream of [gateway.stdout, gateway.stderr])
      stream.on('data', (chunk) => (output += chunk).includes('/mcp') && resolve());
  });

  const requests = [];
  const tap = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const bytes = Buffer.concat(await request.toArray());
    if (method === 'POST') requests.push({ url, headers, body: JSON.parse(bytes) });
    httpRequest(ORIGIN + url, { method, headers: { ...headers, host: new URL(ORIGIN).host } }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    ).end(bytes);
  }).listen(0, '127.0.0.1');
  await once(tap, 'listening');
  return {
    url: `http://127.0.0.1:${tap.address().port}`,
    requests,
    usage: async () => (await fetch(`${ORIGIN}/api/reports/usage`)).json(),
  };
}
