import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { bearer, newKey } from '../public/set-up.js';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { post, postModern, request, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { witness } from './set-up.js';

const withTools = (names, more, description) =>
  raw({ lists: { tools: names.map((name) => ({ name, description, inputSchema: { type: 'object' } })) } }, more);

test('every restriction takes the name that a tool is listed under, whether cleaned, shortened or clashing', async () => {
  // The last two would be listed under one name.
  const own = ['plain', 'repo.delete', `a_${'very_'.repeat(14)}long_name`, 'file.read', 'file_read'];
  const prefixes = ['exclude', 'excludeTools', 'include', 'rated', 'grouped'];
  const here = world(Object.fromEntries(prefixes.map((prefix) => [prefix, withTools(own)])));
  const listed = JSON.parse((await here.run(['tools', '--json'])).stdout).tools.map(({ name }) => name);
  const of = (prefix, names = listed) => names.filter((name) => name.startsWith(`${prefix}__`));
  const changed = (prefix) => of(prefix).filter((name) => !own.includes(name.split('__')[1]));
  const unchanged = (prefix) => [`${prefix}__plain`, `${prefix}__file_read`];
  expect(changed('rated')).toHaveLength(3);

  const filtered = (key) => withTools(own, { [key]: changed(key) });
  const servers = {
    exclude: filtered('exclude'),
    excludeTools: filtered('excludeTools'),
    include: filtered('include'),
  };
  here.configure(
    { ...servers, rated: withTools(own), grouped: withTools(own) },
    {
      rateLimits: { tools: Object.fromEntries(changed('rated').map((name) => [name, 1])) },
      groups: {
        less: { exclude: changed('grouped') },
        only: { include: changed('grouped') },
        glob: { include: ['grouped__repo_*', 'rated__*'] },
      },
    },
  );
  const { url, origin } = await here.serve();
  const namesAt = async (at) =>
    (await postModern(at, request(1, 'tools/list'))).message.result.tools.map(({ name }) => name);
  const names = await namesAt(url);
  expect(of('exclude', names)).toEqual(unchanged('exclude'));
  expect(of('excludeTools', names)).toEqual(unchanged('excludeTools'));
  expect(of('include', names)).toEqual(changed('include'));
  expect(of('grouped', await namesAt(`${origin}/groups/less/mcp`))).toEqual(unchanged('grouped'));
  expect(of('grouped', await namesAt(`${origin}/groups/only/mcp`))).toEqual(changed('grouped'));
  expect(of('grouped', await namesAt(`${origin}/groups/glob/mcp`))).toEqual([]);
  expect((await postModern(`${origin}/servers/exclude/mcp`, toolCall(1, 'repo.delete'))).message.error.code).toBe(
    -32602,
  );

  const twice = async (name) => [
    (await postModern(url, toolCall(1, name))).status,
    (await postModern(url, toolCall(2, name))).status,
  ];
  for (const name of changed('rated')) expect(await twice(name)).toEqual([200, 429]);
  for (const name of unchanged('rated')) expect(await twice(name)).toEqual([200, 200]);
});

test('validate, doctor and the log report each name that matches nothing, and no other', async () => {
  const gh = withTools(['repo.delete', 'read', 'write'], {
    exclude: ['gh__repo_delete', 'repo.delte'],
    disabledTools: ['gone'],
  });
  const here = world(
    { gh, off: raw({}, { disabled: true }) },
    {
      rateLimits: {
        tools: { 'gh__r*': 1, gh__raed: 1 },
        servers: { '*': 9, gh: 9, hg: 1 },
        callers: { ci: 9, local: 9, cj: 1 },
      },
      groups: {
        team: { include: ['gh__*', 'off__any', 'server_status', 'safe', 'github__*'], exclude: ['gh__wirte'] },
      },
      wrappers: { safe: { tool: 'gh__write' }, slip: { tool: 'gh__wrte' } },
    },
  );
  const namesIn = (text) =>
    [...text.matchAll(/"([^"]+)"(?= matches no|, which no server offers)/g)].map(([, name]) => name).sort();
  const slips = ['cj', 'gh__raed', 'gh__wirte', 'gh__wrte', 'github__*', 'gone', 'hg', 'repo.delte'];

  const cold = await here.run(['validate']);
  expect(namesIn(cold.stderr)).toEqual(['github__*', 'hg']);
  expect(cold.stdout).toContain('were not checked for gh.');

  await newKey(here, 'ci');
  const { findings } = JSON.parse((await here.run(['doctor', '--json', '--port', '0'])).stdout);
  expect(namesIn(findings.map(({ message }) => message).join('\n'))).toEqual(slips);
  const warm = await here.run(['validate']);
  expect([warm.exitCode, namesIn(warm.stderr)]).toEqual([0, slips]);
  expect(warm.stderr).toContain(
    'mcpServers.gh.exclude: "repo.delte" matches no tool, so it restricts nothing. Did you mean "repo.delete"?',
  );

  const gateway = await here.serve();
  await eventually(() => expect(namesIn(gateway.output())).toEqual(slips));
});

test('with pins: block, tools are withheld for as long as their pins cannot be read or stored', async () => {
  const here = world({ s: withTools(['read']) }, { pins: 'block' });
  await newKey(here, 'any');
  const database = new Database(here.path('trunkline.db'));
  database.exec("create trigger refuse before insert on pins begin select raise(abort, 'full'); end");
  const peer = await connect(here);
  await eventually(() => expect(peer.call('s__read')).rejects.toThrow('withheld: pins are set to block'));
  database.exec('drop trigger refuse').close();
  await eventually(() => peer.call('s__read'));
  await peer.client.close();

  const changed = { s: withTools(['read'], {}, 'Changed.') };
  const broken = world(changed, { pins: 'block' });
  broken.write('trunkline.db', 'This is no database. '.repeat(100));
  const refused = await broken.run(['call', 's__read']);
  expect([refused.exitCode > 0, refused.stderr]).toEqual([
    true,
    expect.stringContaining('withheld: pins are set to block'),
  ]);
  expect((await broken.configure(changed, { pins: 'warn' }).run(['call', 's__read'])).exitCode).toBe(0);
});

test.each(['legacy', 'modern'])(
  "a narrow key hears a %s server's log only if it can be about nobody else",
  async (era) => {
    const here = world();
    const { url } = await here.configure({ s: witness(here, 'journal', era) }).serve();
    const headers = bearer(await newKey(here, 'narrow', '--tool', 's__*'));
    const send = (name, input, from) => post(url, toolCall(1, name, input), from);
    const loggedAfter = async (confider, speaker, tag) => {
      await send('s__confide', { tag }, confider);
      return (await send('s__speak', {}, speaker)).text.includes(tag);
    };
    expect(await loggedAfter(headers, headers, 'its own')).toBe(true);
    expect(await loggedAfter({}, headers, 'of another')).toBe(false);
    expect(await loggedAfter({}, {}, 'of a full caller')).toBe(true);
  },
);

test('a web page on this machine reaches no route under /api unless its origin is allowed', async () => {
  const allowed = 'http://localhost:5001';
  const { origin } = await world({ s: raw() }, { http: { allowedOrigins: [allowed] } }).serve();
  const statusesFrom = (page) =>
    Promise.all([
      ...['/api/servers', '/api/reports/usage', '/api/openapi.json'].map((path) =>
        fetch(origin + path, { headers: { origin: page } }),
      ),
      post(`${origin}/api/servers/s/rpc`, toolCall(1, 'echo'), { origin: page }),
    ]).then((responses) => responses.map(({ status }) => status));
  expect(await statusesFrom('http://localhost:5002')).toEqual([403, 403, 403, 403]);
  for (const page of [allowed, origin]) expect(await statusesFrom(page)).toEqual([200, 200, 200, 200]);
});
