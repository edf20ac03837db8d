import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { post, request, said, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';

const offering = (label, names, extra, more) =>
  raw({ label, lists: { tools: names.map((name) => ({ name, inputSchema: { type: 'object' } })) }, ...more }, extra);

/** Maps each listed name to the server and tool that a call to it reaches. */
async function routes(here) {
  const peer = await connect(here);
  const names = (await peer.toolNames()).filter((name) => !['usage_report', 'server_status'].includes(name));
  const reached = await Promise.all(
    names.map((name) => peer.json(name).then(({ label, name: own }) => [name, `${label}/${own}`])),
  );
  await peer.client.close();
  return Object.fromEntries(reached);
}

test('gives odd names valid ones of their own', async () => {
  const reached = await routes(world({ s: offering('s', ['a.b', 'a:b', 'a b', 'a_b', '工具']) }));
  expect(Object.values(reached)).toEqual(['s/a.b', 's/a:b', 's/a b', 's/a_b', 's/工具']);
  for (const name of Object.keys(reached)) expect(name).toMatch(/^[A-Za-z0-9_-]{1,48}$/);
  expect(reached.s__a_b).toBe('s/a_b');
});

test('shortens long names to the same ones in any home', async () => {
  const servers = { ['s'.repeat(24)]: offering('s', [`${'t'.repeat(59)}a`, `${'t'.repeat(59)}b`]) };
  const here = world(servers);
  const reached = await routes(here);
  expect(Object.keys(reached).map(({ length }) => length)).toEqual([48, 48]);
  expect(await routes(here)).toEqual(reached);
  expect(await routes(world(servers))).toEqual(reached);
});

test('routes names that read alike by table, whichever server starts first', async () => {
  const pair = (late) => ({
    acme_: offering('acme_', ['status'], {}, { delay: late === 0 ? 400 : 0 }),
    acme: offering('acme', ['_status'], {}, { delay: late === 1 ? 400 : 0 }),
  });
  const reached = await routes(world(pair(0)));
  expect(Object.values(reached).sort()).toEqual(['acme/_status', 'acme_/status']);
  expect(await routes(world(pair(1)))).toEqual(reached);
});

test('leaves a listed name with its tool, until its server is taken out', async () => {
  const first = offering('z', ['search'], { prefix: '' });
  const second = offering('a', ['search'], { prefix: '' });
  const here = world({ z: first });
  expect(await routes(here)).toEqual({ search: 'z/search' });
  expect(await routes(here.configure({ a: second, z: first }))).toMatchObject({ search: 'z/search' });
  expect((await routes(here.configure({ a: second, z: { ...first, disabled: true } }))).search).toBeUndefined();
  expect(await routes(here.configure({ renamed: first }))).toEqual({ search: 'z/search' });
});

test("renames a server's tool that has a built-in's name", async () => {
  expect(Object.keys(await routes(world({ s: offering('s', ['server_status'], { prefix: '' }) })))).toEqual([
    expect.stringMatching(/^server_status_[0-9a-f]{6}$/),
  ]);
});

test.each([
  [{ include: ['s__read_*'] }, ['read_a', 'read_b']],
  [{ include: ['read_*'], exclude: ['s__*_{b,c}'] }, ['read_a']],
  [{ includeTools: ['write(path)'] }, ['write']],
  [{ excludeTools: ['read_a'], disabledTools: ['write'] }, ['read_b']],
])('with %j offers only %j, on every route', async (filter, offered) => {
  const all = ['read_a', 'read_b', 'write'];
  const { url, origin } = await world({ s: offering('s', all, filter) }).serve();
  for (const [endpoint, prefix] of [
    [url, 's__'],
    [`${origin}/servers/s/mcp`, ''],
  ]) {
    const { tools } = (await post(endpoint, request(1, 'tools/list'))).message.result;
    expect(all.filter((name) => tools.some((tool) => tool.name === prefix + name))).toEqual(offered);
    for (const name of all)
      expect('result' in (await post(endpoint, toolCall(1, prefix + name))).message).toBe(offered.includes(name));
  }
});

test('lets no second spelling of "name" reach a server', async () => {
  const { url } = await world({ s: offering('s', ['open', 'secret'], { prefix: '', exclude: ['secret'] }) }).serve();
  const send = async (params) =>
    (await post(url, `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{${params}}}`)).message;
  expect(said(await send('"name":"secret","na\\u006de":"open"')).line).not.toContain('secret');
  expect((await send('"name":"open","Name":"secret"')).error.code).toBe(-32602);
});
