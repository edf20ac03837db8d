import { truncateSync } from 'node:fs';
import { Pool } from 'undici';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { initialize, post, request, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';
import { capped, MIB, requiresCap, serveCapped } from './capped.js';

requiresCap();

test('a configuration of 8 MiB is read, and one of 8 GiB is refused unread', async () => {
  const here = world();
  here.write('trunkline.yaml', 'mcpServers: {}\n#'.padEnd(8 * MIB));
  expect(await capped(here, 256, ['validate']).exited).toEqual([0, null]);
  // The file is sparse, and takes no room.
  truncateSync(here.configFile, 8192 * MIB);
  const refused = capped(here, 256, ['validate']);
  expect(await refused.exited).toEqual([2, null]);
  await refused.printed(/8 MiB \(TRUNKLINE_MAX_CONFIG_SIZE\)/);
});

test('10,000 sessions are opened, and 2,000 more are refused', async () => {
  const here = world({});
  const { url } = await serveCapped(here, 256);
  const pool = new Pool(new URL(url).origin, { connections: 8 });
  here.defer(() => pool.destroy());
  const headers = { 'content-type': 'application/json', accept: 'application/json' };
  const counts = { opened: 0, refused: 0 };
  let left = 12_000;
  const open = async () => {
    while (left-- > 0) {
      const { body } = await pool.request({
        path: '/mcp',
        method: 'POST',
        headers,
        body: JSON.stringify(initialize()),
      });
      const { result, error } = await body.json();
      counts[result ? 'opened' : error.data.limit === 'limits.sessions' && 'refused']++;
    }
  };
  await Promise.all(Array.from({ length: 8 }, open));
  expect(counts).toEqual({ opened: 10_000, refused: 2000 });
});

test('50,000 tools are listed, beside a server that has 200,000', async () => {
  const offering = (toolCount) => raw({ toolCount, lists: { tools: [] } });
  // Two built-in tools make up the number.
  const here = world({ s: offering(49_998), huge: offering(200_000) }, { limits: { listWait: '50s' } });
  const { url } = await serveCapped(here, 512);
  expect((await post(url, request(1, 'tools/list'))).message.result.tools).toHaveLength(50_000);
  const { servers } = (await post(url, toolCall(2, 'server_status'))).message.result.structuredContent;
  expect(servers.find(({ name }) => name === 'huge').error).toContain('limits.tools');
});
