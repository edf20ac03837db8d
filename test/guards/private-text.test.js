import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { Internals } from '../../src/gateway/internals.ts';
import { Redactor } from '../../src/log/redactor.ts';
import { bearer, newKey } from '../public/set-up.js';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { makeKey, requiresSshd } from '../support/sshd.js';
import { openSession, post, postModern, toolCall } from '../support/wire-clients.js';
import { eventually, sharedWorld } from '../support/world.js';
import { failingServers, OWN_WORDS, PATH_KEYS, SECRET } from './failing-servers.js';
import { sshInto } from './set-up.js';

const PART = 8;
const partsOf = (secret) => Array.from({ length: secret.length - PART + 1 }, (_, at) => secret.slice(at, at + PART));
const PARTS = [SECRET, ...PATH_KEYS].flatMap(partsOf);
const foundIn = (text, needles) => needles.filter((needle) => text.includes(needle));
const settled = (promise) => promise.then(JSON.stringify, ({ message, data }) => JSON.stringify({ message, data }));

describe('with a secret and internal addresses planted in every kind of failure', () => {
  requiresSshd();
  const shared = sharedWorld();
  const env = { PLANTED_TOKEN: SECRET };
  const headersOf = { local: {} };
  let here, gateway, planted, sshKey;

  beforeAll(async () => {
    here = shared();
    planted = await failingServers(here);
    sshKey = await makeKey(here, 'key');
    here.write('authorized_keys', sshKey.public);
    // A file stands where the callers' folders belong, so that our own tools meet a system error.
    here.write('files/callers', '');
    const names = Object.keys(planted.servers);
    const wrapperOf = (name) => [`wraps_${name}`, { tool: [`${name}__echo`, 'down__echo'], exposeTarget: true }];
    here.configure(
      { ...planted.servers, samples: raw(), logs: raw({}, { isolation: 'caller' }) },
      {
        log: { level: 'debug' },
        files: { tools: true },
        limits: { codeTime: '1m', codeTimeout: '1m' },
        llm: { backends: planted.backends },
        groups: { search: { toolMode: 'search' }, code: { toolMode: 'code' } },
        wrappers: Object.fromEntries(names.map(wrapperOf)),
      },
    );
    headersOf.admin = bearer(await newKey(here, 'admin', '--admin'));
    headersOf.narrow = bearer(await newKey(here, 'narrow', '--tool', '*', '--models'));
    gateway = await here.serve({ env, args: ['--ssh-port', '0'] });
  });

  const modern = (path, headers, name, input) =>
    postModern(gateway.origin + path, toolCall(1, name, input), { headers });
  const textOf = async (reply) => (await reply).text;
  const bySdk = (peer) => (server) => settled(peer.call(`${server}__echo`));
  /** Each gives a function that calls one server's tool, and gives all that its caller saw. */
  const ROUTES = {
    modern: (headers) => (server) => textOf(modern('/mcp', headers, `${server}__echo`)),
    legacy: async (headers) => {
      const send = await openSession(gateway.url, {}, undefined, headers);
      return (server) => textOf(send(toolCall(1, `${server}__echo`)));
    },
    sse: async (headers) => bySdk(await connect(here, { url: `${gateway.origin}/sse`, sse: true, headers })),
    'one server': (headers) => (server) => textOf(modern(`/servers/${server}/mcp`, headers, 'echo')),
    'plain JSON-RPC': (headers) => (server) =>
      textOf(post(`${gateway.origin}/api/servers/${server}/rpc`, toolCall(1, 'echo'), headers)),
    wrapper: (headers) => (server) => textOf(modern('/mcp', headers, `wraps_${server}`)),
    call_tool: (headers) => (server) =>
      textOf(modern('/groups/search/mcp', headers, 'call_tool', { name: `${server}__echo` })),
  };

  function expectNothingPrivate(text, what) {
    expect(foundIn(text, [...PARTS, ...planted.internals]), `${what}: ${text.slice(0, 600)}`).toEqual([]);
  }

  async function expectDiscreet(call) {
    const seen = await Promise.all(Object.keys(planted.servers).map(async (server) => [server, await call(server)]));
    for (const [server, text] of seen) {
      expectNothingPrivate(text, server);
      const ours = server === 'api_down' ? 'GET /echo' : server;
      expect(text).toContain(planted.quoting.includes(server) ? OWN_WORDS : ours);
      expect(text).not.toContain('Unknown tool');
    }
  }

  describe.each(['local', 'narrow'])('a %s caller learns none of it, and gets what the server said', (caller) => {
    test.each(Object.keys(ROUTES))('by %s', async (route) => expectDiscreet(await ROUTES[route](headersOf[caller])));

    test('by run_code', async () => {
      const code = `const seen = {};
        for (const name of ${JSON.stringify(Object.keys(planted.servers))})
          await callTool(name + '__echo', {}).catch((error) => (seen[name] = error.message.slice(0, 2200)));
        return seen;`;
      const { message } = await modern('/groups/code/mcp', headersOf[caller], 'run_code', { code });
      expect(message.result.isError, message.result.content[0].text).toBeUndefined();
      await expectDiscreet((server) => message.result.structuredContent.result[server]);
    });

    test('from a model, by each of its routes', async () => {
      const headers = headersOf[caller];
      const messages = [{ role: 'user', content: 'Hello' }];
      for (const model of ['vendor', 'away'])
        for (const path of ['/v1/chat/completions', '/v1/messages'])
          for (const stream of [false, true]) {
            const { status, text } = await post(
              gateway.origin + path,
              { model, messages, stream, max_tokens: 9 },
              headers,
            );
            expect(status).toBeGreaterThanOrEqual(400);
            expectNothingPrivate(text, path);
            expect(text).toContain(model === 'vendor' ? OWN_WORDS : model);
          }
      const params = {
        messages: [{ role: 'user', content: { type: 'text', text: 'Hello' } }],
        maxTokens: 9,
        modelPreferences: { hints: [{ name: 'away' }] },
      };
      for (const [tool, input] of [
        ['ask_llm', { prompt: 'Hello', tier: 'local' }],
        ['ask_llm', { prompt: 'Hello', tier: 'cloud' }],
        ['samples__ask', { method: 'sampling/createMessage', params }],
      ]) {
        const { text } = await modern('/mcp', headers, tool, input);
        expect(text).toMatch(/away|vendor/);
        expectNothingPrivate(text, tool);
      }
    });

    test("from a server's log lines and progress", async () => {
      const said = `${OWN_WORDS} ${SECRET}`;
      const peer = await connect(here, { url: `${gateway.origin}/servers/logs/mcp`, headers: headersOf[caller] });
      const progress = [];
      await peer.call('sleep', { ms: 0, tag: said }, { onprogress: (each) => progress.push(each) });
      await peer.call('notify', { method: 'notifications/message', params: { level: 'error', data: { said } } });
      for (const heard of [() => progress, () => peer.noticed('message')]) {
        await eventually(() => expect(JSON.stringify(heard())).toContain(`${OWN_WORDS} [redacted]`));
        expectNothingPrivate(JSON.stringify(heard()), 'a notification');
      }
    });

    test('from a status, or a fault in one of our own tools', async () => {
      const status = await textOf(modern('/mcp', headersOf[caller], 'server_status'));
      expect(status).toContain('It cannot be reached.');
      expectNothingPrivate(status, 'server_status');
      const fault = await modern('/mcp', headersOf[caller], 'file_write', { path: 'a/b.txt', content: 'Hello' });
      expect(fault.message.result.isError).toBe(true);
      expectNothingPrivate(fault.text, 'file_write');
    });
  });

  test('nor does a caller on SSH', async () => {
    const port = await gateway.printed(/(?<=SSH is on port )\d+/);
    const calls = Object.keys(planted.servers).map((server) => toolCall(server, `${server}__echo`));
    const lines = await sshInto(here, port, sshKey, calls).then(({ stdout }) => stdout.split('\n'));
    await expectDiscreet((server) => lines.find((line) => JSON.parse(line).id === server));
  });

  test("nor does the REST API's list of servers, which gives an admin the addresses", async () => {
    await modern('/servers/gate/mcp', headersOf.local, 'echo');
    const listFor = async (headers) => (await fetch(`${gateway.origin}/api/servers`, { headers })).text();
    for (const headers of [headersOf.local, bearer(await newKey(here, 'unrestricted'))]) {
      const list = await listFor(headers);
      expect(list).toContain(OWN_WORDS);
      expectNothingPrivate(list, '/api/servers');
    }
    const whole = await listFor(headersOf.admin);
    expect(whole).toContain(`"url":"http://127.0.0.1:${planted.closedPort}/mcp"`);
    expect(foundIn(whole, PARTS)).toEqual([]);
  });

  test('an admin, the stdio client and the command line get addresses, paths and causes, and no secret', async () => {
    const byCommand = async (server) => (await here.run(['call', `${server}__echo`], { env, all: true })).all;
    for (const call of [ROUTES.modern(headersOf.admin), bySdk(await connect(here, { env })), byCommand]) {
      const [down, missing, quoted] = await Promise.all(['down', 'missing', 'forbids'].map(call));
      expect(down).toContain(`ECONNREFUSED 127.0.0.1:${planted.closedPort}`);
      expect(missing).toContain(here.home);
      expect(quoted).toContain('[redacted]');
      expect(foundIn(quoted, PARTS)).toEqual([]);
    }
  });

  test('no log and no stored file holds any part of the secret', async () => {
    const status = (await here.run(['status', '--json'], { env })).stdout;
    await gateway.stop();
    expect(gateway.output()).toContain(`${OWN_WORDS}....`);
    const files = readdirSync(here.home).filter((name) => /^(?:audit\.log|trunkline\.db)/.test(name));
    expect(files).toContain('trunkline.db');
    for (const text of [status, gateway.output(), ...files.map((name) => readFileSync(here.path(name), 'latin1'))])
      expect(foundIn(text, PARTS)).toEqual([]);
  });
});

test('a text may be cut anywhere, from either end, and shows no part of a secret', () => {
  const phrase = 'correct horse battery staple';
  const ofApplication = 'the application has this secret';
  const redactor = new Redactor();
  redactor.add([SECRET, phrase]);
  const child = redactor.with([ofApplication]);
  const text = `<${SECRET}><${phrase}><${ofApplication}>`;
  for (let length = 1; length < text.length; length++)
    for (const cut of [Redactor.excerpt(text, length), Redactor.ending(text, length)])
      expect('<[redacted]>'.repeat(3)).toContain(child.redact(cut));
});

test.each([
  ['It cannot be reached at http://db:8080: getaddrinfo ENOTFOUND db.', 'It cannot be reached.'],
  [
    'The server "db" answered with HTTP 421 (Bad host db:8080)',
    'The server "db" answered with HTTP 421 (Bad host [address])',
  ],
  ['It asked for https://mcp.example.net/a?b=c, in vain.', 'It asked for [address], in vain.'],
  ['It is behind 10.1.2.3:443 and auth.corp.internal.', 'It is behind [address] and [address].'],
  [
    'GET /a gave no result: the request to https://api.example.org failed: timeout.',
    'GET /a gave no result: the request to [address] failed.',
  ],
  ['https://id.example.org answered HTTP 500 (Down)', '[address] answered HTTP 500 (Down)'],
  [
    'https://id.example.org/realm did not renew the sign-in: id.example.org did not answer',
    '[address] did not renew the sign-in: [address] did not answer',
  ],
  ['It could not read /srv/trunkline/state/a.txt.', 'It could not read [path].'],
  ['Nothing was changed. PostgreSQL cannot be reached: timeout.', 'Nothing was changed. PostgreSQL cannot be reached.'],
  [
    'It dropped the connection: other side closed. The call may or may not have taken effect.',
    'It dropped the connection. The call may or may not have taken effect.',
  ],
  [
    'No backend could answer.\n- a: Cannot connect to API: timeout\n- b: HTTP 429: See https://vendor.example/limits for /v1/chat.',
    'No backend could answer.\n- a: Cannot connect to API\n- b: HTTP 429: See https://vendor.example/limits for /v1/chat.',
  ],
])('what is ours is concealed in %j, and nothing else', (text, expected) => {
  const servers = ['http://db:8080/mcp', 'https://mcp.example.net/mcp'].map((url) => ({ launch: { url } }));
  const internals = new Internals({ servers, backends: [], file: '/etc/trunkline/a.yaml' }, '/srv/trunkline/state');
  expect(internals.conceal(text)).toBe(expected);
});
