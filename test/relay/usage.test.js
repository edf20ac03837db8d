import { readdirSync, readFileSync, statSync } from 'node:fs';
import Database from 'better-sqlite3';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { CLI, kit, raw } from '../support/paths.js';
import { NODE_22, requires } from '../support/requirements.js';
import { connect } from '../support/sdk-clients.js';
import { post, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

const report = async (here, ...args) => JSON.parse((await here.run(['usage', '--json', ...args])).stdout);

test('counts each downstream call once, and keeps nothing that was said', async () => {
  const here = world({ kit: kit('modern'), s: raw() });
  const peer = await connect(here, { sdk: '2.x modern' });
  await peer.call('s__echo', { word: 'confidential' });
  await peer.call('kit__ask', { tag: 'confidential' });
  await peer.call('kit__test_error_handling');
  await peer.call('s__fail', { error: { code: 1, message: 'confidential' } }).catch(() => {});
  await peer.call('server_status');

  const { structuredContent } = await peer.call('usage_report', { groupBy: 'caller', since: '1h' });
  expect(structuredContent).toMatchObject({
    router: { total_mix_requests: 0, routed_local: 0, routed_cloud: 0, by_layer: { override: 0, default_route: 0 } },
    cloud_usage: { cloud_requests_total: 0 },
    llm: { cost_usd: 0, input_tokens: 0, output_tokens: 0, by_backend: {} },
    tools: { total_calls: 4, errors: 2, by_server: { kit: 2, s: 2 }, by_tool: { s__echo: 1, kit__ask: 1 } },
    groups: [{ key: 'owner', calls: 4 }],
  });
  expect(Math.min(...Object.values(structuredContent.groups[0]).slice(1))).toBeGreaterThan(0);
  expect(await peer.call('usage_report', { since: 'yesterday' })).toMatchObject({ isError: true });

  await peer.client.close();
  for (const name of readdirSync(here.home).filter((each) => /\.(db|key)/.test(each))) {
    expect(readFileSync(here.path(name), 'latin1')).not.toContain('confidential');
    expect(statSync(here.path(name)).mode & 0o077).toBe(0);
  }
  expect((await report(here, '--until', '2020-01-01')).tools.total_calls).toBe(0);
});

test('processes that start together share one file, and a clean stop loses nothing', async () => {
  const here = world({ s: raw() });
  const gateways = await Promise.all([1, 2, 3].map(() => here.serve()));
  await Promise.all(gateways.flatMap(({ url }) => Array.from({ length: 70 }, () => post(url, toolCall(1, 's__echo')))));
  await Promise.all(gateways.map((gateway) => gateway.stop()));
  expect((await report(here)).tools.total_calls).toBe(210);
  expect((await report(here, '--since', '10m', '--until', '0s', '--group-by', 'day')).tools.total_calls).toBe(210);
});

test('calls go on while another process holds the write lock, and are stored afterwards with no stop', async () => {
  const here = world({ s: raw() });
  const { url } = await here.serve();
  await post(url, toolCall(1, 's__echo'));
  const db = new Database(here.path('trunkline.db'));
  here.defer(() => db.close());
  db.exec('begin immediate');
  for (let index = 0; index < 5; index++) await post(url, toolCall(1, 's__sleep', { ms: 250 }));
  db.exec('commit');
  await eventually(() => expect(db.prepare('select count(*) from calls').pluck().get()).toBe(6));
});

test('a state file that is not a database is left alone, and calls are still relayed', async () => {
  const here = world({ s: raw() });
  const garbage = 'not a database '.repeat(100);
  here.write('trunkline.db', garbage);
  expect(await here.run(['call', 's__echo'])).toMatchObject({
    exitCode: 0,
    stderr: expect.stringContaining('cannot be used'),
  });
  expect((await here.run(['usage'])).exitCode).toBe(1);
  expect(here.lines('trunkline.db')).toEqual([garbage]);
});

describe('under another Node than the one that built the addon', () => {
  requires(NODE_22, 'this needs Node 22');

  test('the same data is read and written, with no warning', async () => {
    const here = world({ s: raw() });
    await here.run(['call', 's__echo']);
    expect((await execa(NODE_22, [CLI, 'call', 's__echo'], { env: here.env })).stderr).toBe('');
    expect(
      JSON.parse((await execa(NODE_22, [CLI, 'usage', '--json'], { env: here.env })).stdout).tools.total_calls,
    ).toBe(2);
    expect((await report(here)).tools.total_calls).toBe(2);
  });
});
