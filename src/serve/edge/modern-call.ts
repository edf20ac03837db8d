import { randomBytes } from 'node:crypto';
import type { CallContext, Question, Requester } from '../../gateway/call.js';
import { Cancellation } from '../../lifetime/cancellation.js';
import { startTimer } from '../../lifetime/deadline.js';
import type { Undo } from '../../lifetime/listeners.js';
import { MemoryHold } from '../../lifetime/memory-budget.js';
import { refusalOf, weightOf } from '../../protocol/capabilities.js';
import { bodyOf } from '../../protocol/error-body.js';
import { RawObject } from '../../protocol/raw-object.js';
import { ASKING_METHODS } from '../../protocol/revisions.js';
import { ErrorCode, invalidParams, overLimit, RpcError } from '../../protocol/rpc-error.js';
import { formatNotice } from './call-notices.js';
import type { Edge } from './edge.js';
import { toInputRequest, type Opened } from './modern-codec.js';
import type { Reply } from './reply.js';

/** One request of a modern client. A call that asks questions spans several. */
export interface Round {
  requestId?: string | undefined;
  opened: Opened;
  reply: Reply;
  /** Fires when the client gives this request up. */
  cancellation: Cancellation;
}

/** How a round ends short of the result: with questions, and the ticket that resumes the call. */
export interface Parked {
  ticket: string;
  inputRequests: RawObject;
}

interface Asked {
  request: RawObject;
  resolve: (answer: RawObject) => void;
  reject: (error: RpcError) => void;
}

const CAN_BE_ASKED = new Set(['elicitation/create', 'sampling/createMessage', 'roots/list']);

/**
 * A modern client's call. Such a client cannot be sent a request, so when a source asks something
 * the call is parked: its round ends with the questions, and the client's retry brings the answers.
 */
export class ModernCall {
  readonly cancellation = new Cancellation();
  readonly context: CallContext;

  #round: (Round & { finish(outcome: RawObject | Parked | Error): void }) | undefined;
  #asked: Map<string, Asked> | undefined;
  #questionCount = 0;
  /** Between its rounds, no request is open for its message to be counted with. */
  #parked: MemoryHold | undefined;
  readonly #weight: number;
  #parking: { ticket: string; timer: NodeJS.Timeout | undefined; disown: Undo } | undefined;
  /** What the source gave while no round was there to take it. */
  #outcome: RawObject | Error | undefined;

  constructor(
    private readonly edge: Edge,
    private readonly method: string,
    { caller, view }: Requester,
    { requestId, opened }: Round,
    inspect: CallContext['inspect'],
  ) {
    const { capabilities, logLevel, params: request } = opened;
    this.#weight = request.weight + weightOf(capabilities);
    this.context = {
      caller,
      view,
      requestId,
      capabilities,
      cancellation: this.cancellation,
      logLevel,
      canDefer: true,
      objectSchemasOnly: false,
      inspect,
      notify: (notified, params) => {
        const text = this.#round && formatNotice(notified, params, this.#round.opened);
        if (text) this.#round?.reply.send(text);
      },
      ask: (question) => this.#ask(question),
    };
  }

  /** Serves the first round. `work` is the whole call. */
  start(round: Round, work: () => Promise<RawObject>): Promise<RawObject | Parked> {
    const served = this.#serve(round);
    work().then(this.#settle, this.#settle);
    return served;
  }

  /** Serves a retry. A question that it leaves unanswered is asked again. */
  resume(round: Round): Promise<RawObject | Parked> {
    const { answers = RawObject.EMPTY } = round.opened;
    const asked = [...(this.#asked ?? [])].filter(([key]) => answers.has(key));
    const bad = asked.find(([key]) => !answers.object(key));
    if (bad) throw invalidParams(`The answer to "${bad[0]}" must be an object.`);

    this.#unpark();
    const served = this.#serve(round);
    for (const [key, { resolve }] of asked) {
      this.#asked?.delete(key);
      resolve(answers.object(key) as RawObject);
    }
    if (this.#outcome) this.#round?.finish(this.#outcome);
    else this.#park();
    return served;
  }

  #serve(round: Round): Promise<RawObject | Parked> {
    return new Promise((resolve, reject) => {
      const unhook = round.cancellation.onCancel((reason) => {
        this.#round?.finish(reason);
        this.cancellation.cancel(reason.message);
      });
      const finish = (outcome: RawObject | Parked | Error) => {
        this.#round = undefined;
        unhook();
        if (this.#asked && outcome === this.#outcome) this.#refuseTheRest(this.#asked);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      this.#round = {
        requestId: round.requestId,
        opened: round.opened,
        reply: round.reply,
        cancellation: round.cancellation,
        finish,
      };
    });
  }

  readonly #settle = (outcome: unknown): void => {
    this.#outcome = outcome as RawObject | Error;
    this.#parked?.release();
    if (this.#parking) this.#keepOutcome(this.#outcome);
    this.#round?.finish(this.#outcome);
  };

  async #ask({ method, params, cancellation }: Question): Promise<RawObject> {
    const refusal = refusalOf(this.context.capabilities, method, params);
    if (refusal) throw new RpcError(ErrorCode.methodNotFound, refusal.message);
    if (!CAN_BE_ASKED.has(method) || !ASKING_METHODS.has(this.method) || this.#outcome) {
      throw new RpcError(ErrorCode.methodNotFound, `A 2026-07-28 client cannot be asked ${method} at this point.`);
    }
    const { parkedCalls } = this.edge.limits;
    if (!this.#parking && this.edge.parked.size >= parkedCalls)
      throw overLimit(`${parkedCalls} calls are already waiting for answers`, 'limits.parkedCalls');

    // Its retry will be as large again, so a call that could not come back is refused now.
    (this.#parked ??= new MemoryHold(this.context.caller.id, 'this call to wait for answers')).resize(this.#weight);

    const asked = (this.#asked ??= new Map<string, Asked>());
    const key = `q${++this.#questionCount}`;
    // Questions that come together go out in one round.
    setImmediate(() => this.#park());
    try {
      const answer = new Promise<RawObject>((resolve, reject) =>
        asked.set(key, { request: toInputRequest(method, params), resolve, reject }),
      );
      return await this.cancellation.race(cancellation.race(answer));
    } finally {
      asked.delete(key);
    }
  }

  /** A server does not always wait for its answer, and no round is left to bring one. */
  #refuseTheRest(asked: Map<string, Asked>): void {
    for (const { reject } of asked.values())
      reject(new RpcError(ErrorCode.internal, 'The call ended before its client had answered.'));
  }

  #park(): void {
    if (!this.#round || !this.#asked?.size) return;
    const ticket = randomBytes(16).toString('base64url');
    const timer = startTimer(this.edge.limits.questionTimeout, () =>
      this.cancellation.cancel('The client did not come back with its answers.'),
    );
    const disown = this.edge.gateway.work.own(this.context.caller, () =>
      this.cancellation.cancel('The caller is no longer let in.'),
    );
    this.#parking = { ticket, timer, disown };
    this.edge.parked.set(ticket, this);
    this.cancellation.onCancel(() => this.#unpark());
    const inputRequests = RawObject.from(
      Object.fromEntries([...this.#asked].map(([key, { request }]) => [key, request])),
    );
    this.#round.finish({ ticket, inputRequests });
  }

  /** The source has not waited for its answers, and what it gave waits for the client's retry. */
  #keepOutcome(outcome: RawObject | Error): void {
    const kept = outcome instanceof RpcError ? bodyOf(outcome) : outcome;
    try {
      this.#parked?.resize(kept instanceof RawObject ? kept.weight : 0);
    } catch (refusal) {
      this.#outcome = RpcError.from(refusal);
    }
  }

  #unpark(): void {
    if (this.#outcome) this.#parked?.release();
    clearTimeout(this.#parking?.timer);
    this.#parking?.disown();
    this.edge.parked.delete(this.#parking?.ticket ?? '');
    this.#parking = undefined;
  }
}
