import Ajv from 'ajv/dist/2020.js';
import { describe, expect, test } from 'vitest';
import { kit, official, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { initialize, openSession, post, postModern, request, said, stdio, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

const RICH_TOOL = {
  name: 'rich',
  title: 'Rich',
  inputSchema: {
    type: 'object',
    $defs: { id: { oneOf: [{ type: 'string' }, { const: 1 }] } },
    properties: { id: { $ref: '#/$defs/id' } },
  },
  outputSchema: { type: 'object', properties: { n: { type: 'number' } } },
  annotations: { readOnlyHint: true, 'x-hint': [] },
  _meta: { 'com.example/a': null },
  'x-future': 1,
};

const toolsOf = async (url) => (await post(url, request(1, 'tools/list'))).message.result.tools;

test('lists a tool as its server wrote it, in both eras', async () => {
  const { url } = await world({ s: raw({ lists: { tools: [RICH_TOOL] } }) }).serve();
  expect((await toolsOf(url))[0]).toEqual({ ...RICH_TOOL, name: 's__rich' });
  expect((await postModern(url, request(1, 'tools/list'))).message.result.tools[0]).toEqual({
    ...RICH_TOOL,
    name: 's__rich',
  });
});

test('carries arguments, results and ids as the bytes they came as', async () => {
  const odd = '{"big":12345678901234567890123,"float":1.0,"e":1E+2,"2":"\\u00e9\\/","1":-0,"__proto__":{"a": [ ]}}';
  const result = `{"content":[],"structuredContent":${odd},"_meta":{"k":1.50},"x-future":1}`;
  const { url } = await world({ s: raw() }).serve();
  const sent = await post(
    url,
    `{"jsonrpc":"2.0","id":9007199254740993,\r\n"method":"tools/call","params":{"name":"s__echo","x-future":2.0,"arguments":\n${odd}}}`,
  );
  expect(said(sent.message).line).toContain(`"x-future":2.0,"arguments":${odd}`);
  expect(sent.text).toContain('"id":9007199254740993');
  expect((await post(url, toolCall(1, 's__verbatim', { result }))).text).toContain(`"result":${result}`);
  expect((await postModern(url, toolCall(1, 's__verbatim', { result }))).text).toContain(
    `${result.slice(0, -1)},"resultType":"complete"}`,
  );
});

test('carries a 5 MB result of multi-byte text over stdio', async () => {
  const client = stdio(world({ kit: kit('legacy') }));
  const { result } = await client.send(toolCall(1, 'kit__large', { count: 560_000 }));
  expect(result.content[0].text === 'é世🙂'.repeat(560_000)).toBe(true);
});

test('carries a long result over HTTP, wherever its characters fall and whatever the client accepts', async () => {
  const { url } = await world({ s: raw() }).serve();
  // One of the first two puts a surrogate pair across any boundary.
  for (const text of ['🙂'.repeat(3e5), `x${'🙂'.repeat(3e5)}`, 'é'.repeat(6e5), 'x'.repeat(6e5)]) {
    const result = `{"content":[{"type":"text","text":"${text}"}], "n":1.0}`;
    const call = toolCall(1, 's__verbatim', { result });
    const whole = `{"jsonrpc":"2.0","id":1,"result":${result}}`;
    expect((await post(url, call)).text === whole).toBe(true);
    expect((await post(url, call, { accept: 'text/event-stream' })).text.includes(`data: ${whole}\n`)).toBe(true);
    const { content, ...rest } = (await postModern(url, call)).message.result;
    expect([content[0].text === text, rest]).toEqual([true, { n: 1, resultType: 'complete' }]);
  }
});

test('withholds a tool that would spoil the list, and says why', async () => {
  const bad = [
    { name: 'typed', inputSchema: { type: 'object', properties: { n: { type: 'int' } } } },
    { name: 'listed', inputSchema: { type: 'array' } },
    { name: 'described', description: 7, inputSchema: { type: 'object' } },
    { name: 'mirrored', inputSchema: { type: 'object', properties: { n: { type: 'number', 'x-mcp-header': 'N' } } } },
    null,
  ];
  const mendable = {
    name: 'bare',
    description: null,
    inputSchema: { properties: { any: true } },
    outputSchema: { type: 'array' },
  };
  const peer = await connect(world({ s: raw({ lists: { tools: [...bad, RICH_TOOL, mendable] } }) }));
  expect(await peer.toolNames()).toEqual(['s__rich', 's__bare', 'usage_report', 'server_status']);
  const { withheld } = await peer.status('s');
  expect(withheld).toHaveLength(bad.length);
  expect(withheld[0]).toMatchObject({ name: 'typed', reason: expect.stringContaining('properties.n.type is "int"') });
  await expect(peer.call('s__typed')).rejects.toThrow('withheld');
});

test("offers the official servers' output schemas as valid 2020-12", async () => {
  const here = world();
  const { url } = await here
    .configure({ files: official('filesystem', here.home), memory: official('memory') })
    .serve();
  const schemas = (await toolsOf(url)).flatMap(({ outputSchema }) => outputSchema ?? []);
  expect(schemas.length).toBeGreaterThan(10);
  for (const schema of schemas) expect(new Ajv({ strict: false }).validateSchema(schema)).toBe(true);
});

test.each(['ready\n{"level":"info"}\n[1]\n{"id":1,"error":{"log":true}}\n', 'Last login: today'])(
  'logs and skips the noise %j',
  async (noise) => {
    const client = stdio(world({ s: raw({ noise }) }));
    expect(said(await client.send(toolCall(1, 's__echo'))).name).toBe('echo');
    await client.printed(new RegExp(`Skipped on stdout.*${noise.slice(0, 5)}`));
  },
);

test.each(['honest', 'same-cursor', 'stuck'])(
  'gives every list whole, in one page, when paging is %s',
  async (paging) => {
    const five = (make) => ['a', 'b', 'c', 'd', 'e'].map(make);
    const lists = {
      tools: five((name) => ({ name, inputSchema: { type: 'object' } })),
      prompts: five((name) => ({ name })),
      resources: five((name) => ({ name, uri: `x://${name}` })),
      resourceTemplates: five((name) => ({ name, uriTemplate: `x://${name}/{id}` })),
    };
    for (const [list, entries] of Object.entries(lists)) {
      const { origin } = await world({
        s: raw({
          paging,
          lists: { tools: [], [list]: entries },
          capabilities: { tools: list === 'tools', prompts: list === 'prompts', resources: list.startsWith('res') },
        }),
      }).serve();
      const method = list === 'resourceTemplates' ? 'resources/templates/list' : `${list}/list`;
      expect((await post(`${origin}/servers/s/mcp`, request(1, method))).message.result).toEqual({ [list]: entries });
    }
  },
);

describe('errors', () => {
  test.each([
    [4711, 4711],
    [-32001, -32001],
    [-32602, -32602],
    [-32002, -32602],
    [-32042, -32603],
    [-32050, -32603],
  ])('code %i reaches a legacy client as it is, and a modern one as %i', async (code, modernCode) => {
    const error = { code, message: 'No.', data: { a: [1] }, 'x-future': true };
    const { url } = await world({ s: raw() }).serve();
    expect((await post(url, toolCall(1, 's__fail', { error }))).message.error).toEqual(error);
    expect((await postModern(url, toolCall(1, 's__fail', { error }))).message.error).toEqual({
      ...error,
      code: modernCode,
    });
  });

  test('a required URL visit becomes a question for a modern client that can take one', async () => {
    const visit = { mode: 'url', url: 'https://example.com/in', message: 'Sign in.' };
    const call = toolCall(1, 's__fail', {
      error: { code: -32042, message: 'Visit.', data: { elicitations: [{ ...visit, elicitationId: 'e' }] } },
    });
    const capabilities = { elicitation: { url: {} } };
    const here = world();
    const { url } = await here.configure({ s: raw({ journal: here.path('journal') }) }).serve();
    const { result } = (await postModern(url, call, { capabilities })).message;
    expect(Object.values(result.inputRequests)).toEqual([{ method: 'elicitation/create', params: visit }]);
    const retry = (action) =>
      postModern(
        url,
        {
          ...call,
          params: { ...call.params, requestState: result.requestState, inputResponses: { url1: { action } } },
        },
        { capabilities },
      );
    expect((await retry('decline')).message.error.message).toContain('did not open');
    await retry('accept');
    expect(here.lines('journal').filter((line) => line === 'tools/call fail')).toHaveLength(2);
  });
});

test('hands on methods and notifications that it has never heard of', async () => {
  const servers = {
    a: raw({ label: 'a' }),
    b: raw({ label: 'b', capabilities: { extensions: { 'com.example/future': {} } } }),
  };
  const { url, origin } = await world(servers).serve();
  const call = request(1, 'future/method', { x: 1 });
  expect((await post(`${origin}/servers/a/mcp`, call)).message.result).toEqual({ label: 'a', params: { x: 1 } });
  expect((await post(url, call)).message.result.label).toBe('b');
  expect((await post(url, request(1, 'other/method'))).message.error.code).toBe(-32601);
  const { messages } = await post(url, toolCall(1, 'a__notify', { method: 'notifications/future', params: { y: 2 } }));
  expect(messages[0]).toEqual({ jsonrpc: '2.0', method: 'notifications/future', params: { y: 2 } });
});

test("passes on each server's instructions", async () => {
  const { url, origin } = await world({ old: kit('legacy'), new: kit('modern') }).serve();
  await toolsOf(url);
  expect((await post(url, initialize())).message.result.instructions).toMatch(
    /"old__"[^]*with care[^]*"new__"[^]*with care/,
  );
  expect(
    (await postModern(`${origin}/servers/old/mcp`, request(1, 'server/discover'))).message.result.instructions,
  ).toBe('Use the kit with care.');
});

test.each(['2024-11-05', '2025-03-26', '2025-06-18', '2025-11-25'])(
  'serves a client of %s from a server of 2024-11-05',
  async (revision) => {
    const { url } = await world({ s: raw({ revision: '2024-11-05' }) }).serve();
    expect((await post(url, initialize({}, revision))).message.result.protocolVersion).toBe(revision);
    const send = await openSession(url, {}, revision);
    expect(said((await send(toolCall(1, 's__echo'), { 'mcp-protocol-version': revision })).message).name).toBe('echo');
  },
);

test('mirrors headers to a modern HTTP server under its own names, and checks the ones that it gets', async () => {
  const here = world();
  const { url } = await here
    .configure({ kit: { url: (await here.kit('modern', 'http')).url, headers: { 'X-Team': 'blue' } } })
    .serve();
  const call = toolCall(1, 'kit__mirrored', { region: '東京' });
  const encoded = `=?base64?${Buffer.from('東京').toString('base64')}?=`;
  const expected = {
    'mcp-name': 'mirrored',
    'mcp-method': 'tools/call',
    'mcp-param-region': encoded,
    'x-team': 'blue',
  };
  expect(said((await post(url, call, { authorization: 'Bearer mine' })).message).headers).toEqual(
    expect.not.objectContaining({ authorization: expect.anything() }),
  );
  expect(said((await post(url, call)).message).headers).toMatchObject(expected);
  expect(
    said((await postModern(url, call, { headers: { 'mcp-param-region': encoded } })).message).headers,
  ).toMatchObject(expected);
  for (const headers of [{}, { 'mcp-param-region': 'paris' }, { 'mcp-param-region': encoded, 'mcp-name': 'other' }]) {
    expect(await postModern(url, call, { headers })).toMatchObject({
      status: 400,
      message: { error: { code: -32020 } },
    });
  }
});

describe('two servers that offer one URI', () => {
  const uri = 'ui://app/index.html';
  const app = (label) =>
    raw({
      label,
      lists: {
        tools: [
          {
            name: 'verbatim',
            inputSchema: { type: 'object' },
            _meta: { ui: { resourceUri: uri }, 'ui/resourceUri': uri },
          },
          { name: `only_${label}`, inputSchema: { type: 'object' } },
          { name: 'notify', inputSchema: { type: 'object' } },
        ],
        resources: [
          { uri, name: 'app' },
          { uri: `own://${label}`, name: 'own' },
        ],
        resourceTemplates: [{ uriTemplate: 'row://{id}', name: 'row' }],
      },
    });

  test('are both reachable, and named alike everywhere', async () => {
    const peer = await connect(world({ a: app('a'), b: app('b') }));
    const { tools } = await peer.client.listTools();
    const listed = (await peer.client.listResources()).resources.map((resource) => resource.uri);
    const templates = (await peer.client.listResourceTemplates()).resourceTemplates;
    for (const [index, label] of ['a', 'b'].entries()) {
      const meta = tools.find(({ name }) => name === `${label}__verbatim`)._meta;
      const alias = meta.ui.resourceUri;
      expect(alias).toMatch(/^ui:\/\//);
      expect(meta['ui/resourceUri']).toBe(alias);
      expect(listed).toEqual(expect.arrayContaining([alias, `own://${label}`]));
      expect((await peer.client.readResource({ uri: alias })).contents).toEqual([
        { uri: alias, text: `${label} ${uri}` },
      ]);

      const content = (each) => [
        { type: 'resource_link', name: 'l', uri: each },
        { type: 'resource', resource: { uri: each, text: uri } },
      ];
      expect(
        (await peer.call(`${label}__verbatim`, { result: JSON.stringify({ content: content(uri) }) })).content,
      ).toEqual(content(alias));
      const row = templates[index].uriTemplate.replace('{id}', '7');
      expect((await peer.client.readResource({ uri: row })).contents).toEqual([{ uri: row, text: `${label} row://7` }]);

      await peer.subscribe(alias);
      await peer.call(`${label}__notify`, { method: 'notifications/resources/updated', params: { uri } });
      await eventually(() => expect(peer.noticed('resources/updated').slice(index)).toEqual([{ uri: alias }]));
    }
  });

  test("an App reaches its server's tools by their own names, and a link leads to the server that gave it", async () => {
    const peer = await connect(world({ a: app('a'), b: app('b') }));
    await peer.toolNames();
    expect((await peer.json('only_b')).label).toBe('b');
    await peer.call('b__verbatim', {
      result: '{"content":[{"type":"resource_link","name":"l","uri":"unlisted://1"}]}',
    });
    expect((await peer.client.readResource({ uri: 'unlisted://1' })).contents[0].text).toBe('b unlisted://1');
  });
});
