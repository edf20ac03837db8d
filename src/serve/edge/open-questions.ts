import { formatDuration } from '../../config/units.js';
import type { Question } from '../../gateway/call.js';
import { startTimer } from '../../lifetime/deadline.js';
import { NODE } from '../../lifetime/node-id.js';
import {
  formatNotification,
  formatRequest,
  toId,
  type RawId,
  type Response,
  type Unreadable,
} from '../../protocol/message.js';
import { RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, overLimit, RpcError } from '../../protocol/rpc-error.js';
import { progressTokenOf } from './call-notices.js';
import { toLegacyQuestion } from './legacy-codec.js';

let lastId = 0;

interface Open {
  question: Question;
  settle(outcome: RawObject | Error): void;
}

/** The requests that we have sent to one legacy client. */
export class OpenQuestions {
  readonly #open = new Map<RawId, Open>();

  /** `send` says whether there was a way to the client. */
  ask(question: Question, timeout: number, send: (text: string) => boolean): Promise<RawObject> {
    return new Promise((resolve, reject) => {
      if (question.cancellation.reason) return reject(question.cancellation.reason);
      // Sessions outlive a process, and an answer may arrive at another node.
      const id = `"${NODE}~${++lastId}"`;
      const settle = (outcome: RawObject | Error) => {
        this.#open.delete(id);
        clearTimeout(timer);
        unhook();
        if (outcome instanceof RawObject) resolve(outcome);
        else reject(outcome);
      };
      const withdraw = (why: Error) => {
        send(
          formatNotification(
            'notifications/cancelled',
            RawObject.from({ reason: why.message }).withRaw('requestId', id),
          ),
        );
        settle(why);
      };
      const timer = startTimer(timeout, () => withdraw(unanswered(timeout)));
      const unhook = question.cancellation.onCancel(withdraw);
      this.#open.set(id, { question, settle });

      let params = toLegacyQuestion(question);
      if (progressTokenOf(params)) params = params.withMeta({ progressToken: JSON.parse(id) as string });
      if (!send(formatRequest(id, question.method, params)))
        settle(new RpcError(ErrorCode.internal, 'The client has no open stream to be asked on.'));
    });
  }

  answer(message: Response | Unreadable): void {
    this.#open.get(message.id ?? '')?.settle(message.kind === 'result' ? message.result : message.error);
  }

  progress(params: RawObject): void {
    this.#open.get(toId(params.raw('progressToken')) ?? '')?.question.onProgress?.(params);
  }

  close(): void {
    for (const open of [...this.#open.values()]) open.settle(new RpcError(ErrorCode.internal, 'The client has gone.'));
  }
}

function unanswered(timeout: number): RpcError {
  return overLimit(`The client did not answer within ${formatDuration(timeout)}`, 'limits.questionTimeout');
}
