import { expect, test } from 'vitest';
import { TaskHandles } from '../../src/gateway/task-handles.ts';
import { RawObject } from '../../src/protocol/raw-object.ts';
import { kit } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { postModern, request, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

test.each(['stdio', 'http'])('a 2025-11-25 task is made, asks, is listed and gives its result over %s', async (way) => {
  const here = world({ a: kit('legacy'), b: kit('legacy') });
  const peer = await connect(here, { url: way === 'http' ? (await here.serve()).url : undefined });
  await peer.toolNames();
  const { tasks } = peer.client.experimental;
  const messages = [];
  for await (const message of tasks.callToolStream({ name: 'b__as_task', arguments: {} }, undefined, {
    task: { ttl: 60_000 },
  }))
    messages.push(message);

  const { taskId } = messages[0].task;
  const related = { 'io.modelcontextprotocol/related-task': { taskId } };
  expect(messages.at(-1).result).toMatchObject({
    content: [{ text: expect.stringContaining('re: In a task.') }],
    _meta: related,
  });
  expect(peer.asked[0].params._meta).toMatchObject(related);
  expect((await tasks.listTasks()).tasks).toMatchObject([{ taskId, status: 'completed' }]);
  await expect(tasks.getTask(`${taskId}x`)).rejects.toMatchObject({ code: -32602 });
});

test('a task of the extension is polled, answered and cancelled, and outlives a restart of ours', async () => {
  const here = world();
  here.configure({ other: kit('modern'), kit: { url: (await here.kit('modern', 'http')).url } });
  let gateway = await here.serve();
  const capabilities = { elicitation: {}, extensions: { 'io.modelcontextprotocol/tasks': {} } };
  const send = async (message) => (await postModern(gateway.url, message, { capabilities })).message;
  const reaches = (taskId, status) =>
    eventually(async () => {
      const { result } = await send(request(1, 'tasks/get', { taskId }));
      expect(result).toMatchObject({ taskId, status });
      return result;
    });

  const first = (await send(toolCall(1, 'kit__as_task'))).result;
  const second = (await send(toolCall(1, 'kit__as_task'))).result;
  expect(first.resultType).toBe('task');
  await gateway.stop();
  gateway = await here.serve();

  expect(Object.keys((await reaches(first.taskId, 'input_required')).inputRequests)).toEqual(['answer']);
  await send(request(1, 'tasks/update', { taskId: first.taskId, inputResponses: { answer: { action: 'decline' } } }));
  expect((await reaches(first.taskId, 'completed')).result.content[0].text).toContain('decline');
  await send(request(1, 'tasks/cancel', { taskId: second.taskId }));
  await reaches(second.taskId, 'cancelled');
  expect((await postModern(gateway.url, request(1, 'tasks/get', { taskId: first.taskId }))).message.error.code).toBe(
    -32021,
  );
});

test("tasks/list keeps each caller's latest tasks, and those from before a restart once they are asked for", async () => {
  const source = { name: 's' };
  const sealer = { sign: (value) => JSON.stringify(value), verify: (text) => JSON.parse(text) };
  const tasks = new TaskHandles({ server: () => source, sources: () => [source] }, sealer);
  const callOf = (id, method, params) => ({
    method,
    params: RawObject.from(params),
    source,
    context: { caller: { id }, capabilities: {} },
  });
  const run = (call) => tasks.stage(call, async ({ params }) => params);
  const list = async (id, params = {}) => (await tasks.list(callOf(id, 'tasks/list', params), run)).get('tasks');

  await run(callOf('quiet', 'tools/call', { task: { taskId: 'first' } }));
  for (let count = 0; count < 2100; count++) await run(callOf('busy', 'tools/call', { task: { taskId: `t${count}` } }));
  const earlier = { taskId: sealer.sign(['s', 'earlier', 'another node']) };
  await run(tasks.resolve(callOf('quiet', 'tasks/get', earlier)));
  expect(await list('quiet')).toEqual([{ taskId: expect.stringContaining('first') }, earlier]);
  expect(await list('busy')).toHaveLength(1000);
  await expect(list('quiet', { cursor: 'x' })).rejects.toMatchObject({ code: -32602 });
});
