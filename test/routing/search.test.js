import { expect, test } from 'vitest';
import { startModel } from '../support/model-server.js';
import { kit, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { post } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { offering, READ_ONLY, refusal, SDKS, tool } from './set-up.js';

const TOOLS = [
  tool('getHTTPStatus', 'Checks a site', { url: { type: 'string', format: 'uri' } }, READ_ONLY),
  tool('drop_table', 'Removes a table from the database', { count: { type: 'integer' } }),
  tool('tianqi', '查询城市的天气预报'),
  tool('yosan', '今月の予算を計算します'),
  tool('feed', 'Feeds the cat'),
  tool('pay', 'Pays the tax'),
];
const names = async (peer, query, limit) =>
  (await peer.json('find_tools', { query, limit })).tools.map(({ name }) => name);

test.each(SDKS)('search mode lists few tools, and finds and calls the rest (%s)', async (sdk) => {
  const peer = await connect(world({ s: offering('s', TOOLS) }, { toolMode: 'search' }), { sdk });
  expect((await peer.toolNames()).sort()).toEqual([
    'call_readonly_tool',
    'call_tool',
    'find_tools',
    'server_status',
    'usage_report',
  ]);
  const found = {
    'http status': 'getHTTPStatus',
    'deleting tables': 'drop_table',
    北京天气怎么样: 'tianqi',
    weather: 'tianqi',
    予算: 'yosan',
    s__pay: 'pay',
  };
  for (const [query, name] of Object.entries(found)) expect(await names(peer, query, 1), query).toEqual([`s__${name}`]);
  expect(await names(peer, 'zebra')).toEqual([]);
  expect((await peer.call('find_tools', { query: 'table' })).structuredContent.tools[0]).toEqual({
    ...TOOLS[1],
    name: 's__drop_table',
  });

  expect((await peer.json('call_readonly_tool', { name: 's__getHTTPStatus', arguments: { url: 'no uri' } })).name).toBe(
    'getHTTPStatus',
  );
  expect(await refusal(peer.call('call_readonly_tool', { name: 's__drop_table' }))).toContain('not marked read-only');
  expect(
    await refusal(peer.call('call_readonly_tool', { name: 'call_tool', arguments: { name: 's__pay' } })),
  ).toContain('directly');
  expect(await refusal(peer.call('call_tool', { name: 's__drop_tabel' }))).toContain('"s__drop_table"');
  expect(await refusal(peer.call('call_tool', { name: 'remove_database_table' }))).toContain(
    'nearest are: s__drop_table',
  );
  expect(await refusal(peer.call('call_tool', { name: 's__drop_table', arguments: { count: 'x' } }))).toContain(
    JSON.stringify(TOOLS[1].inputSchema),
  );
  expect((await peer.json('usage_report')).tools.by_tool).toEqual({ s__getHTTPStatus: 1 });
});

test('call_tool loses nothing: large integers, progress, errors, and a tool that comes later', async () => {
  const here = world({ s: raw() }, { toolMode: 'search' });
  const { url } = await here.serve();
  const body =
    '{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"call_tool","arguments":{"name":"s__echo","arguments":{"n":12345678901234567890}}}}';
  expect((await post(url, body)).message.result.content[0].text).toContain('12345678901234567890');

  const peer = await connect(here, { url });
  const progress = [];
  await peer.call(
    'call_tool',
    { name: 's__sleep', arguments: { ms: 20, ticks: 2 } },
    { onprogress: (each) => progress.push(each.progress) },
  );
  expect(progress).toEqual([1, 2]);
  const error = { code: 7, message: 'No', data: { why: 1 } };
  await expect(peer.call('call_tool', { name: 's__fail', arguments: { error } })).rejects.toMatchObject({
    code: 7,
    data: error.data,
  });
  expect(await names(peer, 'latecomer')).toEqual([]);
  await peer.call('call_tool', { name: 's__add', arguments: { name: 'latecomer' } });
  await eventually(async () => expect(await names(peer, 'latecomer')).toEqual(['s__latecomer']));
});

test.each(SDKS)("a server's question reaches the client through call_tool and run_code (%s)", async (sdk) => {
  const here = world(
    { old: kit('legacy'), new: kit('modern') },
    { toolMode: 'search', groups: { code: { toolMode: 'code' } } },
  );
  const { url, origin } = await here.serve();
  const search = await connect(here, { sdk, url });
  const code = await connect(here, { sdk, url: `${origin}/groups/code/mcp` });
  for (const name of ['old__ask_model', 'new__ask_model']) {
    expect(JSON.stringify(await search.call('call_tool', { name, arguments: { prompt: 'Hi' } }))).toContain('re: ');
    expect(JSON.stringify(await code.call('run_code', { code: `return tools.${name}({ prompt: 'Hi' })` }))).toContain(
      're: ',
    );
  }
});

test('embeddings are blended in, bound by policy, and done without when they fail', async () => {
  const here = world();
  const model = await startModel(here, 'vectors');
  const llm = {
    backends: { vectors: model.entry('cloud', { use: 'embeddings' }) },
    policy: { keepLocal: { keywords: ['secret'] } },
  };
  const peer = await connect(here.configure({ s: offering('s', TOOLS) }, { toolMode: 'search', llm }));
  await eventually(async () => expect(await names(peer, 'kitten', 1)).toEqual(['s__feed']));
  expect(await names(peer, 'levy', 1)).toEqual(['s__pay']);
  expect(model.calls.filter(({ body }) => body.input.length > 1)).toHaveLength(1);
  expect(await names(peer, 'secret table', 1)).toEqual(['s__drop_table']);
  expect(JSON.stringify(model.calls)).not.toContain('secret');
  model.behave = () => ({ status: 500 });
  expect(await names(peer, 'table', 1)).toEqual(['s__drop_table']);
});

test('arguments are not refused by a choice that hangs on a format', async () => {
  const [date, email] = ['date', 'email'].map((format) => ({ type: 'string', format }));
  const properties = {
    one: { oneOf: [date, email] },
    other: { not: email },
    third: { if: email, then: { minLength: 50 } },
  };
  const peer = await connect(world({ s: offering('s', [tool('t', 'T', properties)]) }, { toolMode: 'search' }));
  const call = (input) => peer.call('call_tool', { name: 's__t', arguments: input });
  expect((await call({ one: '2020-01-01', other: 'x', third: 'x' })).isError).toBeFalsy();
  expect(await refusal(call({ one: 5 }))).toContain('Invalid arguments');
});
