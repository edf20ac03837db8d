import QuickLRU from 'quick-lru';
import type { Client, Question } from '../../gateway/call.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import { memory } from '../../lifetime/memory-budget.js';
import { declares } from '../../protocol/capabilities.js';
import type { RawId, Request } from '../../protocol/message.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { ConnectionOwner } from './connection.js';
import { LONGEST_ID, soleClientsCall, type LegacyCalls, type LegacyCall } from './legacy-calls.js';
import { logQuestion } from './log-question.js';
import type { Exchange, Peer } from './peer.js';
import { NO_ROOTS } from './question-policy.js';

/** An answer that takes longer than this comes from a person, and others should not wait for that. */
const YIELD_AFTER = 2000;

/** About what a question takes while it waits, beside its text. */
const OPEN_QUESTION = 4096;

const AMBIGUOUS =
  'Calls from several clients are in flight, and this question does not say which it belongs to. Call again: the call will then run alone.';
const NOBODY = 'There is no call in flight, so there is no client to ask.';

/** Takes a legacy server's requests to the client that they are meant for. It never guesses. */
export class LegacyQuestions {
  /** Who was sent to each URL, for the notice that they are done there. */
  readonly elicited = new QuickLRU<string, Client>({ maxSize: 1000 });
  readonly #open = new Map<RawId, Cancellation>();

  constructor(
    private readonly peer: Peer,
    private readonly calls: LegacyCalls,
    private readonly owner: ConnectionOwner,
  ) {
    void peer.closed.then((failure) => {
      if (failure.mayHaveRun) for (const id of this.#open.keys()) this.cancel(id, 'The server has gone.');
    });
  }

  async receive({ id, method, params }: Request, exchange: Exchange | undefined): Promise<void> {
    const cancellation = new Cancellation();
    this.#open.set(id, cancellation);
    const progressToken = params.object('_meta')?.raw('progressToken');
    const onProgress = progressToken
      ? (progress: RawObject) =>
          void this.peer.notify('notifications/progress', progress.withRaw('progressToken', progressToken))
      : undefined;
    const answer = await memory
      .during(this, OPEN_QUESTION + id.length + params.weight, 'this question', () =>
        this.#answer({ method, params, cancellation, onProgress }, exchange),
      )
      .catch((error: unknown) => RpcError.from(error));
    if (this.#open.delete(id)) this.peer.respond(id, answer);
  }

  /** The server has withdrawn its request, and wants no answer. */
  cancel(id: RawId, reason: string): void {
    const cancellation = this.#open.get(id);
    this.#open.delete(id);
    cancellation?.cancel(reason);
  }

  async #answer(question: Question, exchange: Exchange | undefined): Promise<RawObject> {
    const { calls, certain } = this.calls.candidates(question.params, exchange);
    const askers = calls.map(({ context }) => context);
    return logQuestion(this.owner.log, question.method, askers, () => this.#route(question, calls, certain));
  }

  async #route(question: Question, calls: LegacyCall[], certain: boolean): Promise<RawObject> {
    const { method, params } = question;
    const configured = this.owner.questions.answer(
      question,
      calls.map(({ context }) => context),
    );
    if (configured) return this.#waitOn(method === 'roots/list' ? [] : calls, question, configured);

    if (method === 'roots/list') {
      const holder = await this.owner.rootsHolder(soleClientsCall(calls)?.context);
      return holder && declares(holder.capabilities, 'roots') ? holder.ask(question) : NO_ROOTS;
    }
    if (!certain) {
      this.owner.askers.note(calls.map(({ key }) => key));
      for (const call of calls) if (this.owner.askers.mayAsk(call.key)) this.calls.turns.promote(call);
    }

    const call = soleClientsCall(calls);
    const client = call?.context ?? this.calls.taskCreator(method, params);
    if (!client)
      throw new RpcError(ErrorCode.internal, calls.filter(({ ended }) => !ended).length > 0 ? AMBIGUOUS : NOBODY);
    const elicitationId = params.string('elicitationId');
    if (elicitationId !== undefined && elicitationId.length <= LONGEST_ID) this.elicited.set(elicitationId, client);
    return this.#ask(client, question, call ? calls : []);
  }

  /** While a person thinks, the calls give up their turn, and they take it again before the server goes on. */
  async #ask(client: Client, question: Question, calls: LegacyCall[]): Promise<RawObject> {
    const { turns } = this.calls;
    const slow = setTimeout(() => calls.forEach((call) => turns.yield(call)), YIELD_AFTER);
    const asking = async () => {
      try {
        return await client.ask(question);
      } finally {
        clearTimeout(slow);
      }
    };
    return this.#waitOn(calls, question, asking(), (call) => turns.reclaim(call, call.context.cancellation));
  }

  /** Any of `calls` may be the one that is waiting, so all their clocks stop, and the question lives as long as one does. */
  async #waitOn(
    calls: LegacyCall[],
    question: Question,
    answer: Promise<RawObject>,
    resume?: (call: LegacyCall) => unknown,
  ): Promise<RawObject> {
    const unhook = this.calls.onEnd.add(() => {
      if (calls.length > 0 && calls.every(({ ended }) => ended)) question.cancellation.cancel('The call has ended.');
    });
    for (const call of calls) call.waiting++;
    try {
      return await answer;
    } finally {
      unhook();
      for (const call of calls) {
        if (call.waiting === 1 && !call.ended) await resume?.(call);
        call.waiting--;
        call.timer?.refresh();
      }
    }
  }
}
