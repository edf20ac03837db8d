import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { defer, freePort, home, INITIALIZE, start } from './harness.js';

/** Starts mcp-hub, and connects by the 2024-11-05 transport, which is the one that it has. */
export async function mcpHub(mcpServers) {
  const { TRUNKLINE_HOME: folder, PATH } = home({});
  const port = await freePort();
  // With a fresh copy of its marketplace, it fetches none.
  mkdirSync(join(folder, '.mcp-hub/cache'), { recursive: true });
  writeFileSync(
    join(folder, '.mcp-hub/cache/registry.json'),
    JSON.stringify({ registry: { servers: [{}] }, lastFetchedAt: Date.now(), serverDocumentation: {} }),
  );
  writeFileSync(join(folder, 'hub.json'), JSON.stringify({ mcpServers }));
  const program = join(import.meta.dirname, 'node_modules/mcp-hub/dist/cli.js');
  start([program, '--port', String(port), '--config', join(folder, 'hub.json')], {
    PATH,
    HOME: folder,
  }).child.stdout.resume();

  const pool = new Pool(`http://127.0.0.1:${port}`);
  defer(() => pool.destroy());
  const isReady = async () =>
    (await (await pool.request({ path: '/api/health', method: 'GET' })).body.json()).state === 'ready';
  for (let tries = 0; !(await isReady().catch(() => false)); tries++) {
    if (tries > 600) throw new Error('mcp-hub did not start.');
    await sleep(100);
  }
  const { body } = await pool.request({ path: '/mcp', method: 'GET' });
  const reader = createInterface({ input: body.on('error', () => {}) }).on('error', () => {});
  const lines = reader[Symbol.asyncIterator]();
  const next = async () => {
    for (;;) {
      const { value } = await lines.next();
      if (value.startsWith('data: ')) return value.slice('data: '.length);
    }
  };
  const path = await next();
  const send = async (method, params = {}) => {
    const posted = pool.request({
      path,
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
    });
    return (await Promise.all([next(), posted.then((response) => response.body.dump())]))[0];
  };
  await send('initialize', INITIALIZE);
  return { send };
}
