import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../config/units.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';

export interface TaskFollower {
  cancellation: Cancellation;
  /** How long the task may stay as it is. */
  timeout: number;
  request(method: string, params: RawObject): Promise<RawObject>;
  answer(questions: RawObject): Promise<RawObject>;
}

/** Polls a task to its end, for a client that cannot, and gives its last state. */
export async function followTask(created: RawObject, follower: TaskFollower): Promise<RawObject> {
  const params = RawObject.from({ taskId: created.string('taskId') });
  const answered = new Set<string>();
  let seen = '';
  let movedAt = 0;
  for (;;) {
    const task = await follower.request('tasks/get', params);
    const status = task.string('status');
    if (status === 'completed' || status === 'failed' || status === 'cancelled') return task;
    // Any change counts as progress, which restarts a call's clock.
    if (task.toString() !== seen) {
      seen = task.toString();
      movedAt = performance.now();
    } else if (performance.now() - movedAt > follower.timeout)
      throw new ServerFailure(
        'broken',
        `timed out: its task did not move on within ${formatDuration(follower.timeout)}`,
      );
    // A question stays on show until the server has taken its answer in.
    const questions = task
      .object('inputRequests')
      ?.with(Object.fromEntries([...answered].map((key) => [key, undefined])));
    if (questions?.size) {
      for (const key of questions.keys()) answered.add(key);
      await follower.request('tasks/update', params.with({ inputResponses: await follower.answer(questions) }));
      movedAt = performance.now();
    }
    const interval = Number(task.get('pollIntervalMs')) || 1000;
    await follower.cancellation.race(sleep(Math.min(Math.max(interval, 20), 60_000), undefined, { ref: false }));
  }
}

/** The result of the call that made a task which has ended. Throws its error. */
export function outcomeOf(task: RawObject): RawObject {
  const status = task.string('status');
  if (status === 'completed') return task.object('result') ?? RawObject.EMPTY;
  const error = task.object('error');
  throw error
    ? RpcError.fromBody(error)
    : new RpcError(ErrorCode.internal, task.string('statusMessage') ?? `The task was ${String(status)}.`);
}
