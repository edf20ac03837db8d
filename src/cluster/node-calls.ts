import { Cancellation } from '../lifetime/cancellation.js';
import type { Bus } from '../store/bus/bus.js';
import { messageOf } from '../text/message-of.js';

/** Nothing was delivered, so the work can be done elsewhere. */
export class NodeUnavailable extends Error {}

export interface Asking {
  /** What the other node sends ahead of its answer. */
  onEvent?: (event: never) => void;
  cancellation?: Cancellation | undefined;
}

type Handler = (payload: never, emit: (event: unknown) => void, cancellation: Cancellation) => unknown;

type Note = { id: string } & (
  | { type: 'call'; from: string; kind: string; payload: unknown }
  | { type: 'ping'; from: string }
  | { type: 'cancel' | 'pong' }
  | { type: 'event' | 'done'; value: unknown }
  | { type: 'failed'; message: string }
);

const PING_EVERY = 1000;
/** For a node that is frozen or cut off. One that has died is known at the next ping. */
const SILENCE = 15_000;

/** Requests from one node to another, over the bus. */
export class NodeCalls {
  readonly #handlers = new Map<string, Handler>();
  readonly #asked = new Map<string, (note: Note) => void>();
  readonly #serving = new Map<string, Cancellation>();
  #count = 0;

  private constructor(
    readonly bus: Bus,
    readonly node: string,
  ) {}

  static async open(bus: Bus, node: string): Promise<NodeCalls> {
    const calls = new NodeCalls(bus, node);
    await bus.subscribe(`node ${node}`, (note) => calls.#receive(note as Note));
    return calls;
  }

  answer(kind: string, handler: Handler): void {
    this.#handlers.set(kind, handler);
  }

  /** Rejects with `NodeUnavailable` if the node is not there, and with another error if it goes before it has answered. */
  call<Answer>(node: string, kind: string, payload: unknown, { onEvent, cancellation }: Asking = {}): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const id = `${this.node} ${++this.#count}`;
      const from = this.node;
      let heardAt = Date.now();
      const end = (error?: Error) => {
        clearInterval(timer);
        unhook?.();
        this.#asked.delete(id);
        if (error) reject(error);
      };
      const ping = async () => {
        const isThere = (await this.#send(node, { id, type: 'ping', from })) && Date.now() - heardAt < SILENCE;
        if (!isThere)
          end(new Error('The node that held this call has gone. The call may or may not have taken effect.'));
      };
      const timer = setInterval(() => void ping(), PING_EVERY);
      const unhook = cancellation?.onCancel((reason) => {
        void this.#send(node, { id, type: 'cancel' });
        end(reason);
      });
      this.#asked.set(id, (note) => {
        heardAt = Date.now();
        if (note.type === 'event') onEvent?.(note.value as never);
        if (note.type === 'failed') end(new Error(note.message));
        if (note.type !== 'done') return;
        end();
        resolve(note.value as Answer);
      });
      void this.#send(node, { id, type: 'call', from, kind, payload }).then(
        (isHeard) => isHeard || end(new NodeUnavailable('The node cannot be reached.')),
      );
    });
  }

  #receive(note: Note): void {
    const { id } = note;
    if (note.type === 'call') void this.#serve(note);
    else if (note.type === 'cancel') this.#serving.get(id)?.cancel('The client gave the request up.');
    else if (note.type !== 'ping') this.#asked.get(id)?.(note);
    else if (this.#serving.has(id)) void this.#send(note.from, { id, type: 'pong' });
  }

  async #serve({ id, from, kind, payload }: Extract<Note, { type: 'call' }>): Promise<void> {
    const cancellation = new Cancellation();
    this.#serving.set(id, cancellation);
    try {
      const handler = this.#handlers.get(kind);
      if (!handler) throw new Error(`This node takes no "${kind}".`);
      const value = await handler(
        payload as never,
        (event) => void this.#send(from, { id, type: 'event', value: event }),
        cancellation,
      );
      await this.#send(from, { id, type: 'done', value });
    } catch (error) {
      await this.#send(from, { id, type: 'failed', message: messageOf(error) });
    } finally {
      this.#serving.delete(id);
    }
  }

  #send(node: string, note: Note): Promise<boolean> {
    return this.bus.publish(`node ${node}`, note);
  }
}
