import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { post, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { offering, refusal, SDKS, tool } from './set-up.js';

const server = (label) =>
  offering(label, [tool('read_it', 'Reads'), tool('delete_it', 'Deletes')], {
    prompts: [{ name: 'greet' }],
    resources: [{ name: label, uri: `${label}://one` }],
    resourceTemplates: [{ name: label, uriTemplate: `${label}://any/{id}` }],
  });
const SERVERS = { a: server('a'), b: server('b'), c: server('c') };
const groups = { review: { include: ['a__*', 'b__read_*'], exclude: ['a__delete_*'] } };

test.each(SDKS)('a group has its own tools, prompts, resources and reports, and no others (%s)', async (sdk) => {
  const here = world(SERVERS, { groups, checklists: {} });
  const { url, origin } = await here.serve();
  await (await connect(here, { url })).call('c__read_it');
  for (const way of [{ url: `${origin}/groups/review/mcp` }, { args: ['stdio', '--group', 'review'] }]) {
    const peer = await connect(here, { sdk, ...way });
    expect(await peer.toolNames()).toEqual(['a__read_it', 'b__read_it', 'usage_report', 'server_status']);
    expect((await peer.json('b__read_it')).label).toBe('b');
    for (const name of ['a__delete_it', 'b__delete_it', 'c__read_it', 'checklist_list', 'call_tool'])
      expect(await refusal(peer.call(name))).toMatch(/Unknown tool: \w+\.(?!.*"(?:c__|\w__delete))/);

    const { client } = peer;
    expect((await client.listPrompts()).prompts.map(({ name }) => name)).toEqual(['a__greet']);
    await expect(client.getPrompt({ name: 'b__greet' })).rejects.toThrow('Unknown prompt');
    expect((await client.listResources()).resources.map(({ uri }) => uri)).toEqual(['a://one']);
    expect((await client.listResourceTemplates()).resourceTemplates).toHaveLength(1);
    expect((await client.readResource({ uri: 'a://any/1' })).contents[0].text).toBe('a a://any/1');
    for (const uri of ['b://one', 'b://any/1', 'c://unlisted'])
      await expect(client.readResource({ uri })).rejects.toThrow('not found');

    expect((await peer.json('server_status')).servers.map(({ name, tools }) => [name, tools])).toEqual([
      ['a', 1],
      ['b', 1],
    ]);
    expect(Object.keys((await peer.json('usage_report')).tools.by_server)).toEqual(['b']);
  }
});

test('a group that is not there is an error, and a session is good for its own group alone', async () => {
  const here = world(SERVERS, { groups });
  expect(await here.run(['stdio', '--group', 'reveiw'], { input: '' })).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('"review"'),
  });
  const { url, origin } = await here.serve();
  for (const name of ['nothing', 'constructor'])
    expect((await post(`${origin}/groups/${name}/mcp`, toolCall(1, 'a__read_it'))).status).toBe(404);
  const { sessionId } = (await connect(here, { url })).transport;
  expect(
    (await post(`${origin}/groups/review/mcp`, toolCall(1, 'c__read_it'), { 'mcp-session-id': sessionId })).status,
  ).toBe(404);
});

test('an edit of a group reaches its clients, and a built-in joins only by include', async () => {
  const here = world(SERVERS, { groups, checklists: {} });
  const peer = await connect(here, { args: ['stdio', '--group', 'review'] });
  await peer.toolNames();
  here.configure(SERVERS, { checklists: {}, groups: { review: { include: ['c__read_it', 'checklist_list'] } } });
  await eventually(() => expect(peer.noticed('tools/list_changed')).not.toEqual([]));
  await eventually(async () =>
    expect(await peer.toolNames()).toEqual(['c__read_it', 'usage_report', 'server_status', 'checklist_list']),
  );
});

test('neither a call with no id nor an unknown method gets past a group', async () => {
  const here = world();
  here.configure({ s: raw({ journal: here.path('journal') }) }, { groups: { g: { include: ['s__echo'] } } });
  const url = `${(await here.serve()).origin}/groups/g/mcp`;
  const peer = await connect(here, { url });
  await peer.call('s__echo');
  await peer.client.transport.send({ jsonrpc: '2.0', method: 'tools/call', params: { name: 'state' } });
  expect((await post(url, { jsonrpc: '2.0', id: 1, method: 'future/method' })).message.error.code).toBe(-32601);
  await peer.call('s__echo');
  expect(here.lines('journal').filter((line) => /call|future/.test(line))).toEqual([
    'tools/call echo',
    'tools/call echo',
  ]);
});
