import { beforeAll, expect, test } from 'vitest';
import { connect } from '../support/sdk-clients.js';
import { eventually, sharedWorld } from '../support/world.js';

export const WAYS_IN = [
  { way: 'stdio', sdk: '1.x' },
  { way: 'stdio', sdk: '2.x legacy' },
  { way: 'stdio', sdk: '2.x modern' },
  { way: 'http', sdk: '1.x' },
  { way: 'http', sdk: '2.x legacy' },
  { way: 'http', sdk: '2.x modern' },
  { way: 'sse', sdk: '1.x' },
  { way: 'sse', sdk: '2.x legacy' },
];

/** What must hold between any client and any server. `entryIn` starts the fixture, and gives its configuration. */
export function contractSuite({ way, sdk }, { era, entryIn }) {
  const world = sharedWorld();
  let peer;

  beforeAll(async () => {
    world().configure({ kit: await entryIn(world()) }, { limits: { questionRounds: 3 } });
    const gateway = way === 'stdio' ? undefined : await world().serve();
    peer = await connect(world(), {
      sdk,
      url: gateway && `${gateway.origin}/${way === 'sse' ? 'sse' : 'mcp'}`,
      sse: way === 'sse',
    });
    await peer.toolNames();
  });

  test('speaks to the server in its own era', async () => {
    expect((await peer.json('kit__whoami')).era).toBe(era);
    expect(await peer.status('kit')).toMatchObject({
      state: 'ready',
      revision: era === 'modern' ? '2026-07-28' : '2025-11-25',
    });
  });

  test('lists everything under its prefix, beside the built-in tools', async () => {
    expect(await peer.toolNames()).toEqual(expect.arrayContaining(['kit__echo', 'usage_report', 'server_status']));
    expect((await peer.client.listPrompts()).prompts).toContainEqual(
      expect.objectContaining({ name: 'kit__test_simple_prompt' }),
    );
    expect((await peer.client.listResources()).resources.map(({ uri }) => uri)).toContain('test://static-text');
    expect((await peer.client.listResourceTemplates()).resourceTemplates).toMatchObject([
      { uriTemplate: 'test://template/{id}/data' },
    ]);
  });

  test('carries arguments and _meta, and a large result of multi-byte text', async () => {
    const input = { nested: [1, null, { deep: 'é\n' }], long: 'x'.repeat(150_000) };
    const echoed = await peer.json('kit__echo', input, { _meta: { 'com.example/trace': 'abc' } });
    expect(echoed).toEqual({ input, meta: { 'com.example/trace': 'abc' } });
    expect((await peer.call('kit__large', { count: 60_000 })).content[0].text === 'é世🙂'.repeat(60_000)).toBe(true);
  });

  test("keeps an error's code and data, and a tool's own failure", async () => {
    await expect(peer.call('kit__fail', { code: 4711, data: { why: [1] } })).rejects.toMatchObject({
      code: 4711,
      data: { why: [1] },
    });
    expect(await peer.call('kit__test_error_handling')).toMatchObject({ isError: true });
    await expect(peer.call('kit__ecko')).rejects.toMatchObject({
      code: -32602,
      message: expect.stringContaining('kit__echo'),
    });
  });

  test('gets prompts, reads resources and completes arguments', async () => {
    const { client } = peer;
    const prompt = await client.getPrompt({
      name: 'kit__test_prompt_with_arguments',
      arguments: { arg1: 'a', arg2: 'b' },
    });
    expect(prompt.messages[0].content.text).toBe('Given a and b.');
    expect((await client.readResource({ uri: 'test://template/7/data' })).contents).toMatchObject([
      { text: '{"id":"7"}' },
    ]);
    await expect(client.readResource({ uri: 'test://none' })).rejects.toMatchObject({ data: { uri: 'test://none' } });
    const complete = async (ref) =>
      (await client.complete({ ref, argument: { name: 'id', value: 'v' } })).completion.values;
    expect(await complete({ type: 'ref/prompt', name: 'kit__test_simple_prompt' })).toEqual(['test_simple_prompt v']);
    expect(await complete({ type: 'ref/resource', uri: 'test://template/{id}/data' })).toEqual([
      'test://template/{id}/data v',
    ]);
  });

  test('relays progress', async () => {
    const steps = [];
    await peer.call(
      'kit__test_tool_with_progress',
      {},
      { onprogress: ({ progress, total }) => steps.push([progress, total]) },
    );
    expect(steps).toEqual([
      [0, 100],
      [50, 100],
      [100, 100],
    ]);
  });

  test('relays logs at the level that was asked for', async () => {
    if (!peer.modern) await peer.client.setLoggingLevel('warning');
    await peer.call('kit__logs', {}, peer.modern ? { _meta: { 'io.modelcontextprotocol/logLevel': 'warning' } } : {});
    await eventually(() => expect(peer.noticed('message').map(({ level }) => level)).toEqual(['warning', 'error']));
  });

  test('relays elicitation, by form and by URL, and runs the tool once', async () => {
    expect(await peer.json('kit__ask', { tag: 'Who?' })).toMatchObject({
      action: 'accept',
      content: { name: 're: Who?' },
    });
    expect((await peer.json('kit__whoami')).asked).toBe(1);
    expect(await peer.json('kit__ask_url')).toMatchObject({ visit: { action: 'accept' } });
    expect(peer.asked.at(-1).params).toMatchObject({ mode: 'url', url: 'https://example.com/in' });
  });

  test('relays sampling, several rounds, and a question from a prompt', async () => {
    expect(await peer.json('kit__ask_model', { prompt: 'Hi' })).toMatchObject({
      model: 'client',
      content: { text: 're: Hi' },
    });
    expect(await peer.json('kit__test_input_required_result_multi_round')).toMatchObject([
      { step1: { action: 'accept' } },
      { step2: { action: 'accept' } },
    ]);
    const prompt = await peer.client.getPrompt({ name: 'kit__test_input_required_result_prompt' });
    expect(prompt.messages[0].content.text).toContain('re: Which context?');
  });

  test("gives a shared legacy process the stdio client's roots and no other's", async () => {
    const hears = era === 'modern' || way === 'stdio';
    expect((await peer.json('kit__ask_roots')).roots).toEqual(hears ? [{ uri: 'file:///client' }] : []);
  });

  test('tells of list changes', async () => {
    await peer.listen();
    const tool = (await peer.call('kit__test_trigger_tool_change')).content[0].text;
    await peer.call('kit__test_trigger_prompt_change');
    await eventually(() =>
      expect(
        [peer.noticed('tools/list_changed'), peer.noticed('prompts/list_changed')].map((each) => each.length > 0),
      ).toEqual([true, true]),
    );
    expect(await peer.toolNames()).toContain(`kit__${tool}`);
  });

  test('relays updates of a subscribed resource, and of no other', async () => {
    const unsubscribe = await peer.subscribe('test://watched-resource');
    for (const uri of ['test://static-text', 'test://watched-resource']) await peer.call('kit__touch', { uri });
    await eventually(() =>
      expect(peer.noticed('resources/updated')).toMatchObject([{ uri: 'test://watched-resource' }]),
    );
    await unsubscribe();
  });

  if (era === 'modern' ? sdk !== '2.x modern' : sdk !== '1.x') {
    test('sees a task through for a client that takes none', async () => {
      expect(await peer.json('kit__as_task')).toMatchObject({ content: { name: 're: In a task.' } });
    });
  }

  if (era === 'modern' && sdk !== '2.x modern') {
    test('bounds the rounds of questions', async () => {
      await expect(peer.call('kit__ask_for_ever')).rejects.toThrow('limits.questionRounds');
    });
  }

  test('relays a cancellation', async () => {
    const controller = new AbortController();
    await expect(
      peer.call('kit__wait', {}, { signal: controller.signal, onprogress: () => controller.abort() }),
    ).rejects.toThrow();
    await eventually(async () => expect(await peer.json('kit__whoami')).toMatchObject({ started: 1, cancelled: 1 }));
  });
}
