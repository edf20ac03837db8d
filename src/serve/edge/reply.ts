import { formatSize } from '../../config/units.js';
import { MemoryHold, type Holder } from '../../lifetime/memory-budget.js';
import { bodyOf, errorStatusOf, type ErrorStatus } from '../../protocol/error-body.js';
import { formatError, formatResult, formatResultPieces, type Message, type RawId } from '../../protocol/message.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { overLimit, RpcError } from '../../protocol/rpc-error.js';

/** Where the messages for one request go. */
export interface Reply {
  /** Sends something ahead of the response. False if this way cannot carry it. */
  send(text: string): boolean;
  /** Sends the response, or none for a cancelled request. A transport may turn `error` into a status. */
  end(text?: string, error?: ErrorStatus): void;
  /** Makes room for a response of about this size, until its client has read it. Throws if there is none. */
  reserve?(bytes: number): void;
  /** The same for a text that other clients may be reading too, and that is sent in pieces. */
  reserveShared?(text: string): void;
  /** Sends a long response, on a transport that need not join it first. */
  endInPieces?(pieces: readonly string[]): void;
}

export const LONG_TEXT = 65_536;

/** A response in pieces is encoded this much at a time. The allocator uses such blocks again, and not larger ones. */
export const SLICE = 512 * 1024;

/** To refuse a result of this size would save next to nothing. */
const NEVER_REFUSED = 4096;

export const NO_REPLY: Reply = { send: () => false, end: () => undefined };

/** Throws, with nothing sent, if there is no room for the result. All who ask for one that `isCached` share it. */
export function endWithResult(reply: Reply, id: RawId, result: RawObject, isCached = false): void {
  const pieces = reply.endInPieces && result.piecesIfLong(LONG_TEXT);
  const shared = pieces && isCached && reply.reserveShared ? pieces.find(({ length }) => length > SLICE) : undefined;
  if (shared) reply.reserveShared?.(shared);
  const size = id.length + result.weight - (shared ? shared.length - SLICE : 0);
  if (size > NEVER_REFUSED) reply.reserve?.(size);
  if (pieces) reply.endInPieces?.(formatResultPieces(id, pieces));
  else reply.end(formatResult(id, result));
}

/** A server's error may be as large as a result. If there is no room for it, the client is told that instead. */
export function endWithError(reply: Reply, id: RawId | undefined, error: RpcError): void {
  let sent = error;
  try {
    const { weight } = bodyOf(error);
    if (weight > LONG_TEXT) reply.reserve?.(weight);
  } catch (refusal) {
    sent = RpcError.from(refusal);
  }
  reply.end(formatError(id, sent), errorStatusOf(sent));
}

export function wantsResponse(message: Message): boolean {
  return message.kind === 'request' || (message.kind === 'unreadable' && !message.isResponse);
}

/** A reply for each message of a batch. Their responses go out together, as JSON-RPC asks, and so are one message. */
export function batchReply(
  batch: readonly Message[],
  reply: Reply,
  holder: Holder,
  { messageSize }: FrameLimits,
): Reply {
  const responses: string[] = [];
  const hold = new MemoryHold(holder, "this batch's responses");
  let open = batch.filter(wantsResponse).length;
  const finish = () => {
    const { bytes } = hold;
    hold.release();
    try {
      reply.reserve?.(bytes);
    } catch (refusal) {
      return endWithError(reply, undefined, RpcError.from(refusal));
    }
    reply.end(responses.length > 0 ? `[${responses.splice(0).join(',')}]` : undefined);
  };
  return {
    send: (text) => reply.send(text),
    reserve(bytes) {
      if (hold.bytes + bytes > messageSize)
        throw overLimit(
          `This batch's responses are over the limit of ${formatSize(messageSize)}`,
          'limits.messageSize',
        );
      hold.resize(hold.bytes + bytes);
    },
    end(text) {
      if (text !== undefined) responses.push(text);
      if (--open === 0) finish();
    },
  };
}
