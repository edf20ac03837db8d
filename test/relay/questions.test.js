import { describe, expect, test } from 'vitest';
import { kit, official, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { envelope, postModern, request, said, stdio, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

const capabilities = { elicitation: {} };
const accept = { action: 'accept', content: { name: 'yes' } };

describe('a legacy stdio server that two clients share', () => {
  async function setUp(sdk, answers) {
    const here = world({ s: raw() });
    const { url } = await here.serve();
    return { here, url, one: await connect(here, { url, sdk, answers }), two: await connect(here, { url, sdk }) };
  }

  test.each(['1.x', '2.x modern'])(
    'refuses a question that it cannot place, and then takes turns (%s)',
    async (sdk) => {
      const { one, two } = await setUp(sdk);
      const { promise: running, resolve } = deferred();
      const other = two.call('s__sleep', { ms: 500 }, { onprogress: resolve });
      await running;
      expect((await one.json('s__ask', { tag: 'first' })).error.message).toContain('several clients');
      expect([...one.asked, ...two.asked]).toEqual([]);
      await other;

      const before = (await one.json('s__state')).overlap;
      const calls = [one, two, one, two].map((peer, index) => peer.json('s__ask', { tag: `tag ${index}`, after: 30 }));
      const plain = [one, two].map((peer) => peer.call('s__sleep', { ms: 20 }));
      expect((await Promise.all(calls)).map(({ content }) => content.name)).toEqual(
        [0, 1, 2, 3].map((index) => `re: tag ${index}`),
      );
      await Promise.all(plain);
      expect(one.asked.map(({ params }) => params.message).sort()).toEqual(['tag 0', 'tag 2']);
      expect(before).toBe(1);
    },
  );

  test('serves calls that ask nothing while a person thinks', async () => {
    const answer = deferred();
    const { one, two } = await setUp('1.x', { elicitation: () => answer.promise });
    const asking = one.json('s__ask', { tag: 'slow' });
    await eventually(() => expect(one.asked).toHaveLength(1));
    expect((await two.json('s__echo')).name).toBe('echo');
    answer.resolve(accept);
    expect(await asking).toEqual(accept);
  });

  test('gives nobody the question of a call that was cancelled', async () => {
    const { one, two } = await setUp('1.x');
    await two.call('s__echo');
    await expect(one.call('s__ask', { tag: 'private', after: 400 }, { timeout: 150 })).rejects.toThrow();
    await two.call('s__sleep', { ms: 700 });
    expect(two.asked).toEqual([]);
  });

  test('bounds the wait for a turn', async () => {
    const { url } = await world({ s: raw() }, { limits: { turnTimeout: '200ms' } }).serve();
    expect((await postModern(url, toolCall(1, 's__ask'), { capabilities })).message.result.resultType).toBe(
      'input_required',
    );
    expect((await postModern(url, toolCall(1, 's__ask'), { capabilities })).message.error.message).toContain(
      'limits.turnTimeout',
    );
  });
});

describe('a parked call', () => {
  async function park(limits) {
    const here = world();
    const { url } = await here.configure({ s: raw({ journal: here.path('journal') }) }, { limits }).serve();
    const call = toolCall(1, 's__ask', { tag: 'a', after: 0 });
    const { result } = (await postModern(url, call, { capabilities })).message;
    const inputResponses = { [Object.keys(result.inputRequests)[0]]: accept };
    const retry = async (changes) =>
      (
        await postModern(
          url,
          { ...call, params: { ...call.params, inputResponses, requestState: result.requestState, ...changes } },
          { capabilities },
        )
      ).message;
    return { here, result, retry };
  }

  test('resumes once, for its own request alone', async () => {
    const { here, result, retry } = await park();
    const tampered = [`${result.requestState}A`, result.requestState.slice(1), ''].map((requestState) => ({
      requestState,
    }));
    for (const changes of [...tampered, { arguments: { tag: 'b' } }, { name: 's__echo' }, { inputResponses: 7 }]) {
      expect((await retry(changes)).error.code).toBe(-32602);
    }
    expect(said(await retry({ arguments: { after: 0, tag: 'a' } }))).toEqual(accept);
    expect((await retry()).error.code).toBe(-32602);
    expect(here.lines('journal').filter((line) => line === 'tools/call ask')).toHaveLength(1);
  });

  test('asks again for an answer that is missing', async () => {
    const { result, retry } = await park();
    const again = (await retry({ inputResponses: {} })).result;
    expect(again.inputRequests).toEqual(result.inputRequests);
    expect(said(await retry({ requestState: again.requestState }))).toEqual(accept);
  });

  test('is cancelled at its server when nobody comes back', async () => {
    const { here, retry } = await park({ questionTimeout: '200ms' });
    await eventually(() => expect(here.lines('journal')).toContain('notifications/cancelled'));
    expect((await retry()).error.message).toContain('expired');
  });
});

test.each([
  ['1.x', 'legacy'],
  ['1.x', 'modern'],
  ['2.x modern', 'legacy'],
  ['2.x modern', 'modern'],
])('a %s client that cannot answer a %s server gets a clear refusal', async (sdk, era) => {
  const peer = await connect(world({ kit: kit(era) }), { sdk, capabilities: {} });
  await expect(peer.call('kit__ask_model', { prompt: 'Hi' })).rejects.toThrow(/sampling/);
});

test.each(['legacy', 'modern'])('a %s server hears its configured roots, and is denied sampling', async (era) => {
  const here = world({ kit: kit(era, { roots: ['my project'], sampling: 'deny' }) });
  for (const sdk of ['1.x', '2.x modern']) {
    const peer = await connect(here, { sdk });
    expect((await peer.json('kit__ask_roots')).roots).toEqual([
      { uri: `file://${here.home}/my%20project`, name: 'my project' },
    ]);
    await expect(peer.call('kit__ask_model', { prompt: 'Hi' })).rejects.toThrow(/sampling/i);
    expect(peer.asked).toEqual([]);
  }
});

test("the filesystem server follows the stdio client's roots, and no HTTP client's", async () => {
  const here = world();
  const [given, first, second] = ['given', 'first', 'second'].map((name) =>
    here.write(`${name}/file`, '').slice(0, -5),
  );
  here.configure({ files: official('filesystem', given) });
  let root = first;
  const answers = { roots: () => ({ roots: [{ uri: `file://${root}` }] }) };
  const allowed = async (peer) => (await peer.call('files__list_allowed_directories')).content[0].text;

  const remote = await connect(here, { answers, url: (await here.serve()).url });
  await remote.client.sendRootsListChanged();
  expect(await allowed(remote)).toContain(given);
  expect(remote.asked).toEqual([]);

  const owner = await connect(here, { answers });
  await eventually(async () => expect(await allowed(owner)).toContain(first));
  root = second;
  await owner.client.sendRootsListChanged();
  await eventually(async () => expect(await allowed(owner)).toContain(second));
  expect(await allowed(remote)).toContain(given);
});

test("a call's clock stops while its question is open", async () => {
  const slowly = () => new Promise((resolve) => setTimeout(resolve, 900, accept));
  const peer = await connect(world({ s: raw({}, { timeout: '400ms' }) }), { answers: { elicitation: slowly } });
  expect(await peer.json('s__ask', { tag: 'a' })).toEqual(accept);
});

test('a roots/list is answered though the modern call that it came with ends first', async () => {
  const here = world();
  const { url } = await here.configure({ s: raw({ journal: here.path('journal') }, { isolation: 'caller' }) }).serve();
  const call = toolCall(1, 's__ask', { method: 'roots/list', params: {}, patience: 100 });
  const send = (more) =>
    postModern(url, { ...call, params: { ...call.params, ...more } }, { capabilities: { roots: {} } });
  // Each round leaves the question unanswered.
  let { result } = (await send()).message;
  while (result.requestState) ({ result } = (await send({ requestState: result.requestState })).message);
  await eventually(() => expect(here.lines('journal').at(-1)).toBe('undefined'));
});

test('on stdio, a subscription that we end is answered and then cancelled', async () => {
  const client = stdio(world({}));
  client.write(request(7, 'subscriptions/listen', { notifications: { toolsListChanged: true }, _meta: envelope() }));
  await client.next(({ method }) => method?.endsWith('acknowledged'));
  client.child.kill('SIGTERM');
  await client.next(({ method }) => method === 'notifications/cancelled');
  expect(client.messages.slice(-2)).toMatchObject([{ id: 7, result: {} }, { params: { requestId: 7 } }]);
});

function deferred() {
  let resolve;
  return { promise: new Promise((settle) => (resolve = settle)), resolve };
}
