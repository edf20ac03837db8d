import { describe, expect, test } from 'vitest';
import { bearer, newKey, oauthClient } from '../public/set-up.js';
import { startModel } from '../support/model-server.js';
import { restAt } from '../support/rest.js';
import { connect } from '../support/sdk-clients.js';
import { makeKey, requiresSshd } from '../support/sshd.js';
import { openSession, post, postModern, said, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { beginAll, KINDS_OF_WORK, park, serversOf, SETTINGS, stillRunning } from './kinds-of-work.js';
import { sshInto, startIssuer, witness } from './set-up.js';

const allEnd = (here, tags) => eventually(() => expect(stillRunning(here, tags)).toEqual([]));

test("every kind of work ends with its key, its sign-in or its subject, and nobody else's does", async () => {
  const here = world();
  const { jwt, tokenFor } = await startIssuer(here);
  const configure = (subjects) =>
    here.configure(serversOf(here), {
      ...SETTINGS,
      auth: { required: true, jwt: { ...jwt, subjects } },
    });
  const { origin } = await configure(['leaver', 'stayer']).serve();
  const client = await oauthClient(here, origin);
  const [key, other, signIn] = await Promise.all([
    newKey(here, 'leaver'),
    newKey(here, 'stayer'),
    client.newCode({}, { resource: origin }).then(client.redeem),
  ]);
  const { rpc: _, ...onMcpRoutes } = KINDS_OF_WORK;
  const [ofKey, ofSignIn, ofSubject, ...ofOthers] = await Promise.all([
    beginAll(here, origin, 'key', bearer(key), { ...KINDS_OF_WORK, park }),
    beginAll(here, origin, 'oauth', bearer(signIn.access_token), onMcpRoutes),
    beginAll(here, origin, 'jwt', bearer(await tokenFor('leaver'))),
    beginAll(here, origin, 'other-key', bearer(other)),
    beginAll(here, origin, 'other-jwt', bearer(await tokenFor('stayer'))),
  ]);

  await here.run(['key', 'revoke', 'leaver']);
  // The name is given again at once, which must not keep the old key's work alive.
  const successor = bearer(await newKey(here, 'leaver'));
  const { legacy } = KINDS_OF_WORK;
  ofOthers.push(await beginAll(here, origin, 'successor', successor, { legacy }));
  await allEnd(here, ofKey);
  expect(stillRunning(here, [...ofSignIn, ...ofSubject])).toEqual([...ofSignIn, ...ofSubject]);

  await client.form('/revoke', { client_id: client.client_id, token: signIn.refresh_token });
  configure(['stayer']);
  await allEnd(here, [...ofSignIn, ...ofSubject]);
  expect(stillRunning(here, ofOthers.flat())).toEqual(ofOthers.flat());
  expect(here.lines('journal').filter((line) => line === 'began key:script')).toHaveLength(1);
});

test("a revoked key's model requests and REST calls end, and its deferred requests are dropped", async () => {
  const here = world();
  const model = await startModel(here, 'slow', () => ({ fault: 'hang' }));
  const llm = { backends: { slow: model.entry('local') }, deferred: {} };
  const { url, origin } = await here.configure({ s: witness(here, 'journal') }, { llm }).serve();
  const key = await newKey(here, 'leaver', '--admin');
  const headers = bearer(key);
  const messages = [{ role: 'user', content: 'Hello' }];
  const open = Promise.allSettled([
    post(`${origin}/v1/chat/completions`, { model: 'auto', messages, stream: true }, headers),
    post(`${origin}/v1/messages`, { model: 'auto', messages, max_tokens: 9 }, headers),
    (await openSession(url, {}, undefined, headers))(toolCall(1, 'ask_llm', { prompt: 'Now' })),
    restAt(origin, key)('POST /api/tools/s__hold/call', { arguments: { tag: 'rest' } }),
  ]);
  const defer = async (prompt, from) =>
    said((await postModern(url, toolCall(1, 'ask_llm', { prompt, defer: true }), { headers: from })).message);
  await defer('First', headers);
  await defer('Second', headers);
  await defer('Of another');
  await eventually(() => expect([model.calls.length, stillRunning(here, ['rest'])]).toEqual([4, ['rest']]));

  await here.run(['key', 'revoke', 'leaver']);
  expect((await open).map(({ status }) => status)).toEqual(Array(4).fill('rejected'));
  await allEnd(here, ['rest']);
  await eventually(() =>
    expect(model.calls.map(({ abandoned }) => abandoned)).toEqual([true, true, true, true, undefined]),
  );
  expect(model.calls.at(-1).prompt).toBe('Of another');
});

test('calls, tasks and updates stop when their server leaves the group, and the caller is told', async () => {
  const here = world();
  const servers = { s: witness(here, 'journal'), kept: witness(here, 'journal') };
  const configure = (include) => here.configure(servers, { groups: { team: { include } } });
  const { url, origin } = await configure(['s__*', 'kept__*']).serve();
  const headers = bearer(await newKey(here, 'member', '--group', 'team'));
  const peers = await Promise.all(
    ['1.x', '2.x modern'].map((sdk) => connect(here, { sdk, url: `${origin}/servers/s/mcp`, headers })),
  );
  const bystander = await connect(here, { url: `${origin}/servers/s/mcp` });
  for (const peer of [...peers, bystander]) await peer.subscribe('file:///a');
  const updatesOf = (peer) => peer.noticed('resources/updated').length;
  await bystander.call('update', { uri: 'file:///a' });
  await eventually(() => expect([...peers, bystander].map(updatesOf)).toEqual([1, 1, 1]));

  const calls = peers.map((peer, index) => peer.call('hold', { tag: `call ${index}` }).catch(({ message }) => message));
  void postModern(url, toolCall(1, 'kept__hold', { tag: 'kept' }), { headers }).catch(() => {});
  await post(url, toolCall(1, 's__task', { tag: 'task' }, { task: {} }), headers);
  const tags = ['call 0', 'call 1', 'task', 'kept'];
  await eventually(() => expect(stillRunning(here, tags)).toEqual(tags));

  configure(['kept__*']);
  for (const call of calls) expect(await call).toContain('may no longer use');
  await eventually(() => expect(stillRunning(here, tags)).toEqual(['kept']));
  for (const count of [2, 3]) {
    await bystander.call('update', { uri: 'file:///a' });
    await eventually(() => expect(updatesOf(bystander)).toBe(count));
  }
  expect(peers.map(updatesOf)).toEqual([1, 1]);
});

test("a local caller's work ends when keys become required", async () => {
  const here = world();
  const { origin } = await here.configure(serversOf(here), SETTINGS).serve();
  const tags = await beginAll(here, origin, 'local', {});
  here.configure(serversOf(here), { ...SETTINGS, auth: { required: true } });
  await allEnd(here, tags);
});

describe('on SSH', () => {
  requiresSshd();

  test('a call ends when its key leaves authorized_keys, and so does a task from an earlier connection', async () => {
    const here = world();
    const key = await makeKey(here, 'key');
    here.write('authorized_keys', key.public);
    const gateway = await here.configure({ s: witness(here, 'journal') }).serve({ args: ['--ssh-port', '0'] });
    const port = await gateway.printed(/(?<=SSH is on port )\d+/);
    await sshInto(here, port, key, [toolCall(1, 's__task', { tag: 'task' }, { task: {} })]);
    const open = sshInto(here, port, key, [toolCall(1, 's__hold', { tag: 'call' })]);
    await eventually(() => expect(stillRunning(here, ['task', 'call'])).toEqual(['task', 'call']));
    here.write('authorized_keys', '');
    expect((await open).exitCode).toBe(255);
    await allEnd(here, ['task', 'call']);
  });
});
