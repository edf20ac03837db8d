import { setTimeout as sleep } from 'node:timers/promises';
import type { Limits } from '../../config/settings-schema.js';
import type { Requester } from '../../gateway/call.js';
import { LISTS } from '../../gateway/catalog.js';
import type { Gateway } from '../../gateway/gateway.js';
import { Cancelled } from '../../lifetime/cancellation.js';
import { within } from '../../lifetime/deadline.js';
import { Listeners } from '../../lifetime/listeners.js';
import { memory } from '../../lifetime/memory-budget.js';
import type { Logger } from '../../log/logger.js';
import { outcomeFields } from '../../log/step.js';
import { type Request } from '../../protocol/message.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { ErrorCode, overLimit, RpcError } from '../../protocol/rpc-error.js';
import type { Sealer } from '../../store/sealer.js';
import { logReceived } from './log-received.js';
import type { ModernCall } from './modern-call.js';
import { endWithError, endWithResult, type Reply } from './reply.js';
import { weightOfRequest } from './request-weight.js';

const CACHED = new Set<string>(Object.values(LISTS).map(({ method }) => method));

export interface EdgeParts {
  gateway: Gateway;
  limits: Limits;
  log: Logger;
  sealer(purpose: string): Sealer;
  /** Behind a load balancer, a request that reaches a node as it stops is served: nobody would try it again. */
  isNode: boolean;
  isolatesSessions: () => boolean;
}

/** What every listener shares: the gateway, and the count of what clients hold open. */
export class Edge {
  readonly gateway: Gateway;
  readonly limits: Limits;
  readonly log: Logger;
  readonly states: Sealer;
  readonly sessionIds: Sealer;
  readonly isNode: boolean;
  /** Whether any server has a process for each session. */
  readonly isolatesSessions: () => boolean;
  /** Calls that wait for a modern client to come back with answers. */
  readonly parked = new Map<string, ModernCall>();
  /** Fires when we begin to shut down. */
  readonly onDrain = new Listeners();
  /** Fires when we are shutting down and the calls have drained. Long-lived streams end then. */
  readonly onClose = new Listeners();

  #held = 0;
  #inFlight = 0;
  #draining = false;
  readonly #onIdle = new Listeners();

  constructor(parts: EdgeParts) {
    ({
      gateway: this.gateway,
      limits: this.limits,
      log: this.log,
      isNode: this.isNode,
      isolatesSessions: this.isolatesSessions,
    } = parts);
    this.states = parts.sealer('request state');
    this.sessionIds = parts.sealer('session id');
  }

  get draining(): boolean {
    return this.#draining;
  }

  get isFull(): boolean {
    return this.#held >= this.limits.sessions;
  }

  /** Counts a session or a stream against the limit, until the returned function is called once. */
  hold(): () => void {
    if (this.isFull) throw overLimit(`The limit of ${this.limits.sessions} sessions is reached`, 'limits.sessions');
    this.#held++;
    return () => void this.#held--;
  }

  /** Runs a request's work and sends its one response. */
  async respond(
    request: Request,
    requester: Requester,
    reply: Reply,
    work: (requestId: string | undefined) => Promise<RawObject>,
    translate?: (error: RpcError) => RpcError,
  ): Promise<void> {
    const { caller } = requester;
    let step;
    this.#inFlight++;
    try {
      if (this.log.isDebug) step = logReceived(this.log, request, requester);
      // A retry with answers belongs to a call that is already under way.
      if (this.#draining && !this.isNode && !request.params.has('requestState'))
        throw new RpcError(ErrorCode.internal, 'Trunkline is shutting down. Try again shortly.', { draining: true });
      const size = weightOfRequest(request);
      memory.take(caller.id, size, 'this request');
      let result;
      try {
        result = await work(step?.requestId);
      } finally {
        memory.give(caller.id, size);
      }
      endWithResult(reply, request.id, result, CACHED.has(request.method));
      step?.end('Replied', outcomeFields(result));
    } catch (thrown) {
      if (thrown instanceof Cancelled) {
        step?.end('Ended with no reply', outcomeFields(thrown));
        return reply.end();
      }
      const logFields = { requestId: step?.requestId, method: request.method };
      const disclosed = this.gateway.disclosure.rpcError(thrown, { admin: caller.admin, logFields });
      const error = translate ? translate(disclosed) : disclosed;
      endWithError(reply, request.id, error);
      step?.end('Replied', outcomeFields(error));
    } finally {
      this.#leave();
    }
  }

  /** Counts work that is no MCP request among what a shutdown waits for. */
  track<T>(work: () => Promise<T>): Promise<T> {
    this.#inFlight++;
    return work().finally(() => this.#leave());
  }

  /** Refuses new requests, and gives those under way `timeout` to finish. */
  async drain(timeout: number): Promise<void> {
    if (!this.#draining) this.onDrain.emit();
    this.#draining = true;
    const deadline = Date.now() + timeout;
    // A parked call's retry can still come, through another node.
    while (this.isNode && this.parked.size + this.#inFlight > 0 && Date.now() < deadline) await sleep(20);
    if (this.#inFlight > 0)
      await within(deadline - Date.now(), new Promise<void>((resolve) => this.#onIdle.add(resolve)));
  }

  close(): void {
    for (const call of [...this.parked.values()]) call.cancellation.cancel('Trunkline is shutting down.');
    this.onClose.emit();
  }

  #leave(): void {
    if (--this.#inFlight === 0 && this.#onIdle.size > 0) this.#onIdle.emit();
  }
}
