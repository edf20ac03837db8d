import { NodeUnavailable, type NodeCalls } from '../../cluster/node-calls.js';
import type { Requester } from '../../gateway/call.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { formatError, formatMessage, type Message } from '../../protocol/message.js';
import { parseFrame } from '../../protocol/parse-frame.js';
import type { Edge } from '../edge/edge.js';
import { wantsResponse, type Reply } from '../edge/reply.js';

/** Whose session a message is for. Nodes of different releases exchange this, so its keys must not be renamed. */
export interface SessionAddress {
  id: string;
  viewer: Requester;
}

type Ending = [text?: string | null, errorCode?: number | null, retryAfter?: number | null];

/** Hands one kind of message to the node that can act on it, and brings back all that it replies. `Context` must be JSON. */
export class Relay<Context> {
  constructor(
    private readonly edge: Edge,
    private readonly calls: NodeCalls,
    private readonly kind: string,
    receive: (message: Message, context: Context, reply: Reply, cancellation: Cancellation) => void,
  ) {
    calls.answer(
      kind,
      ([text, context]: [string, Context], emit, cancellation) =>
        new Promise<Ending>((resolve) => {
          const message = parseFrame(Buffer.from(text), edge.limits) as Message;
          receive(
            message,
            context,
            {
              send: (notice) => (emit(notice), true),
              end: (response, error) => resolve([response, error?.code, error?.retryAfter]),
            },
            cancellation,
          );
          if (!wantsResponse(message)) resolve([]);
        }),
    );
  }

  /** False if `node` is this one or none. `here` runs if that node turns out to have gone. */
  send(
    node: string | undefined,
    message: Message,
    context: Context,
    to: { reply: Reply; cancellation?: Cancellation; here: () => void },
  ): boolean {
    if (node === undefined || node === this.calls.node) return false;
    const { reply, cancellation, here } = to;
    const relay = async () => {
      try {
        const [text, code, retryAfter] = await this.calls.call<Ending>(
          node,
          this.kind,
          [formatMessage(message), context],
          {
            onEvent: (notice: string) => reply.send(notice),
            cancellation,
          },
        );
        reply.end(
          text ?? undefined,
          typeof code === 'number' ? { code, retryAfter: retryAfter ?? undefined } : undefined,
        );
      } catch (error) {
        if (error instanceof NodeUnavailable) here();
        else
          reply.end(
            cancellation?.reason
              ? undefined
              : formatError(
                  'id' in message ? message.id : undefined,
                  this.edge.gateway.disclosure.rpcError(error, undefined),
                ),
          );
      }
    };
    void this.edge.track(relay);
    return true;
  }
}
