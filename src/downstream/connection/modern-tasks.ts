import { setTimeout as sleep } from 'node:timers/promises';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';

export interface TaskFollower {
  cancellation: Cancellation;
  request(method: string, params: RawObject): Promise<RawObject>;
  answer(questions: RawObject): Promise<RawObject>;
}

/** Polls a task to its end, for a client that cannot, and gives the result of the call that made it. */
export async function followTask(created: RawObject, follower: TaskFollower): Promise<RawObject> {
  const params = RawObject.from({ taskId: created.string('taskId') });
  const answered = new Set<string>();
  for (;;) {
    const task = await follower.request('tasks/get', params);
    const status = task.string('status');
    if (status === 'completed') return task.object('result') ?? RawObject.EMPTY;
    if (status === 'failed' || status === 'cancelled') {
      const error = task.object('error');
      throw error
        ? RpcError.fromBody(error)
        : new RpcError(ErrorCode.internal, task.string('statusMessage') ?? `The task was ${status}.`);
    }
    // A question stays on show until the server has taken its answer in.
    const questions = task
      .object('inputRequests')
      ?.with(Object.fromEntries([...answered].map((key) => [key, undefined])));
    if (questions?.size) {
      for (const key of questions.keys()) answered.add(key);
      await follower.request('tasks/update', params.with({ inputResponses: await follower.answer(questions) }));
    }
    const interval = Number(task.get('pollIntervalMs')) || 1000;
    await follower.cancellation.race(sleep(Math.min(Math.max(interval, 20), 60_000), undefined, { ref: false }));
  }
}
