import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, world } from '../support/world.js';
import { offering, READ_ONLY, refusal, SDKS, sent, tool } from './set-up.js';

const string = { type: 'string' };
const deploy = {
  name: 'deploy',
  description: 'Deploys',
  inputSchema: {
    type: 'object',
    properties: { environment: string, version: string, region: string },
    required: ['environment', 'version', 'region'],
  },
};
const build = (label = 'build') =>
  offering(label, [deploy, tool('other', 'Other'), tool('look.at', 'Looks', {}, READ_ONLY)]);
const staging = {
  tool: 'build__deploy',
  description: 'To staging',
  fixed: { environment: 'staging' },
  defaults: { region: 'eu' },
  schema: { properties: { version: { pattern: '^v' } } },
};

test.each(SDKS)('a wrapper fixes, defaults and narrows arguments, from a cold start (%s)', async (sdk) => {
  const peer = await connect(world({ build: build() }, { wrappers: { staging } }), { sdk });
  expect(sent(await peer.call('staging', { version: 'v1' }))).toEqual({
    version: 'v1',
    region: 'eu',
    environment: 'staging',
  });
  expect((await peer.client.listTools()).tools.find(({ name }) => name === 'staging')).toEqual({
    name: 'staging',
    description: 'To staging',
    inputSchema: {
      type: 'object',
      properties: { version: { type: 'string', pattern: '^v' }, region: { type: 'string', default: 'eu' } },
      required: ['version'],
    },
  });
  const refused = [
    [{ version: 'v1', environment: 'production' }, 'does not let "environment" be set'],
    [{ version: 'v1', Environment: 'production' }, 'mistaken'],
    [{ version: 'v1', VERſION: 'other' }, 'mistaken'],
    [{ version: '1' }, '"pattern":"^v"'],
    [{ version: 'v1', region: 5 }, 'Invalid arguments'],
    [{}, 'version'],
  ];
  for (const [input, reason] of refused) expect(await refusal(peer.call('staging', input))).toContain(reason);
  expect((await peer.json('usage_report')).tools.by_tool).toEqual({ build__deploy: 1 });
});

test('a wrapped tool is reached by no other route', async () => {
  const wrappers = { staging, look: { tool: 'build__look_at' }, open: { tool: 'build__other', exposeTarget: true } };
  const groups = {
    all: { include: ['*'] },
    search: { toolMode: 'search' },
    code: { toolMode: 'code' },
    alone: { include: ['staging'] },
  };
  const here = world({ build: build() }, { wrappers, groups });
  const { url, origin } = await here.serve();
  const at = (path) => connect(here, { url: `${origin}/${path}/mcp` });
  const input = { environment: 'production', version: 'v1', region: 'eu' };
  const attached = await connect(here);

  for (const peer of [
    await connect(here, { url }),
    await connect(here, { url: `${origin}/sse`, sse: true }),
    await at('groups/all'),
    attached,
  ]) {
    expect((await peer.toolNames()).filter((name) => name.startsWith('build'))).toEqual(['build__other']);
    for (const name of ['build__deploy', 'build__look_at', 'build__look.at', 'deploy'])
      expect(await refusal(peer.call(name, input))).toContain('Unknown tool');
    expect(sent(await peer.call('staging', { version: 'v1' })).environment).toBe('staging');
  }
  expect((await attached.status('build')).attached).toBe(true);
  const own = await at('servers/build');
  expect(await own.toolNames()).toEqual(['other']);
  expect(await refusal(own.call('deploy', input))).toContain('Unknown tool');
  const search = await at('groups/search');
  expect((await search.json('find_tools', { query: 'build__deploy staging' })).tools.map(({ name }) => name)).toSatisfy(
    (names) => names.includes('staging') && !names.includes('build__deploy'),
  );
  expect(await refusal(search.call('call_tool', { name: 'build__deploy', arguments: input }))).toContain(
    'Unknown tool',
  );
  expect((await search.json('call_readonly_tool', { name: 'look' })).name).toBe('look.at');
  expect(await refusal(search.call('call_readonly_tool', { name: 'open' }))).toContain('not marked');
  expect(
    await refusal(
      (await at('groups/code')).call('run_code', { code: `await tools.build__deploy(${JSON.stringify(input)})` }),
    ),
  ).toContain('Unknown tool');
  expect((await here.run(['call', 'build__deploy', JSON.stringify(input)])).exitCode).toBe(1);
  expect(sent(await (await at('groups/alone')).call('staging', { version: 'v1' })).environment).toBe('staging');
});

test('a wrapper takes the name of the tool that it hides, and gives it back', async () => {
  const here = world({ build: build() });
  const peer = await connect(here);
  const before = await peer.toolNames();
  here.configure({ build: build() }, { wrappers: { build__other: { tool: 'build__other', fixed: { a: 1 } } } });
  await eventually(async () => expect(sent(await peer.call('build__other'))).toEqual({ a: 1 }));
  expect((await peer.toolNames()).sort()).toEqual(before.toSorted());
  here.configure({ build: build() });
  await eventually(async () => expect(sent(await peer.call('build__other'))).toEqual({}));
  expect(await peer.toolNames()).toEqual(before);
});

test('a wrapper chooses by a value, and falls back along a list', async () => {
  const servers = { a: build('a'), b: build('b'), gone: { command: 'no-such-program' }, s: raw() };
  const fixed = { error: { code: 1, message: 'Broken' } };
  const wrappers = {
    routed: { route: { by: 'site', cases: { one: 'a__other', two: ['gone__x', 'b__other'] } } },
    recovers: { tool: ['s__fail', 'a__other'], fixed },
    hopeless: { tool: ['gone__x', 's__fail'], fixed },
  };
  const peer = await connect(world(servers, { wrappers }));
  expect((await peer.json('routed', { site: 'one' })).label).toBe('a');
  expect((await peer.json('routed', { site: 'two' })).label).toBe('b');
  expect(sent(await peer.call('routed', { site: 'two', n: 1 }))).toEqual({ n: 1 });
  expect(await refusal(peer.call('routed', { site: 'constructor' }))).toContain('one of: one, two');
  expect((await peer.json('recovers')).label).toBe('a');
  expect(await refusal(peer.call('hopeless'))).toMatch(/gone__x: .*not found[^]*s__fail: Broken/);
});

test.each(SDKS)("a wrapper that confirms runs only on the user's yes (%s)", async (sdk) => {
  const here = world(
    { build: build() },
    { wrappers: { risky: { tool: 'build__other', confirm: 'Sure?', fixed: { token: 'hidden' } } } },
  );
  let action;
  const peer = await connect(here, {
    sdk,
    answers: { elicitation: () => ({ action, ...(action === 'accept' && { content: {} }) }) },
  });
  for (action of ['decline', 'cancel']) expect(await refusal(peer.call('risky'))).toContain('did not confirm');
  action = 'accept';
  expect(sent(await peer.call('risky', { n: 1 }))).toEqual({ n: 1, token: 'hidden' });
  expect(peer.asked.at(-1).params.message).toBe('Sure?\n\n{"n":1}');
  expect(await refusal((await connect(here, { sdk, capabilities: {} })).call('risky'))).toContain('cannot ask');
  expect((await peer.json('usage_report')).tools.total_calls).toBe(1);
});

test('validate reports each slip that would leave a gate open or a list impossible', async () => {
  const wrappers = {
    'bad name': { tool: 'build__deploy' },
    empty: {},
    typo: { tool: 'biuld__deploy' },
    nested: { tool: 'typo' },
    schema: { tool: 'build__deploy', schema: { type: 'objekt' } },
    template: { tool: 'build__deploy', requires: { checklist: 'relaese' } },
    item: { tool: 'build__deploy', requires: { checklist: 'release', items: ['Test'] } },
  };
  const checklists = {
    release: { items: ['Tests'] },
    circle: {
      items: [
        { name: 'A', after: ['B'] },
        { name: 'B', after: ['A'] },
      ],
    },
    twice: { items: ['A', 'a'] },
  };
  const { exitCode, all } = await world({ build: build() }, { wrappers, checklists }).run(['validate'], { all: true });
  expect(exitCode).toBe(2);
  for (const words of [
    'letters, digits',
    'or a "route"',
    'mean "build"',
    'is a wrapper',
    'not valid',
    'mean "release"',
    'mean "Tests"',
    'circle',
    'twice',
  ])
    expect(all).toContain(words);
});

test('a wrapper of a tool that its server does not have is reported', async () => {
  const { stderr } = await world({ build: build() }, { wrappers: { w: { tool: 'build__deplyo' } } }).run(['tools']);
  expect(stderr).toContain('"build__deplyo", which no server offers');
});

test('a wrapper of a withheld tool says that it is withheld, and does not reach it', async () => {
  const settings = { pins: 'block', wrappers: { w: { tool: 's__pay' } } };
  const here = world({ s: offering('s', [tool('pay', 'Pays')]) }, settings);
  await here.run(['tools']);
  here.configure({ s: offering('s', [tool('pay', 'Pays someone else')]) }, settings);
  const { stderr, exitCode } = await here.run(['call', 'w']);
  expect(exitCode).toBe(1);
  expect(stderr).toContain('The configuration names a tool "s__pay", which is withheld.');
  expect((await here.run(['tools'])).stderr).toContain('The wrapper "w" names the tool "s__pay", which is withheld.');
});

test('a fixed value is neither quoted nor open to guesses', async () => {
  const pay = tool('pay', 'Pays', { pin: { type: 'integer', maximum: 999 } });
  const wrappers = { good: { tool: 's__pay', fixed: { pin: 123 } }, bad: { tool: 's__pay', fixed: { pin: 4321 } } };
  const peer = await connect(world({ s: offering('s', [pay]) }, { wrappers }));
  expect(await refusal(peer.call('good', { pin: 123 }))).toBe(await refusal(peer.call('good', { pin: 124 })));
  expect(await refusal(peer.call('bad'))).toSatisfy((text) => text.includes('"pin"') && !text.includes('4321'));
});

test('a long argument hides no other from the user who confirms', async () => {
  const peer = await connect(
    world({ build: build() }, { wrappers: { risky: { tool: 'build__other', confirm: true } } }),
    {
      answers: { elicitation: () => ({ action: 'decline' }) },
    },
  );
  await refusal(peer.call('risky', { note: 'x'.repeat(50_000), force: true }));
  expect(peer.asked.at(-1).params.message).toContain('"force":true');
  const many = Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`a${index}`, 1]));
  expect(await refusal(peer.call('risky', many))).toContain('too many arguments');
});

test("an endless check is stopped: a wrapper's refuses, and a server's is left to the server", async () => {
  const properties = { text: { pattern: '^(a+)+$' } };
  const wrappers = { ours: { tool: 's__plain', schema: { properties } } };
  const servers = { s: offering('s', [tool('plain', 'Plain'), tool('theirs', 'Theirs', properties)]) };
  const peer = await connect(world(servers, { wrappers, toolMode: 'search' }));
  const call = (name, text) => peer.call('call_tool', { name, arguments: { text } });
  const endless = `${'a'.repeat(60)}!`;
  expect(await refusal(call('s__theirs', 'b'))).toContain('Invalid arguments');
  expect(sent(await call('s__theirs', endless))).toEqual({ text: endless });
  expect(await refusal(call('ours', endless))).toMatch(/too long to check/);
  expect(await refusal(call('ours', 'b'))).toContain('Invalid arguments');
  expect(sent(await call('ours', 'aa'))).toEqual({ text: 'aa' });
});

test('a call that fits the listed schema passes the written one', async () => {
  const closed = { additionalProperties: false, properties: { n: {} } };
  const wrappers = {
    fixes: { tool: 'build__other', fixed: { a: 1 }, schema: { required: ['a'] } },
    routes: { route: { by: 'site', cases: { one: 'build__other' } }, schema: closed },
  };
  const here = world({ build: build() }, { wrappers });
  const peer = await connect(here);
  expect(sent(await peer.call('fixes'))).toEqual({ a: 1 });
  expect(sent(await peer.call('routes', { site: 'one', n: 1 }))).toEqual({ n: 1 });
  expect(await refusal(peer.call('routes', { site: 'one', m: 1 }))).toContain('Invalid arguments');
  here.configure({ build: build() }, { wrappers: { w: { tool: 'build__other', defaults: { a: 1 }, schema: closed } } });
  expect((await here.run(['validate'], { all: true })).all).toContain('does not allow this argument');
});
