import { formatResult, formatResultPieces, type Message, type RawId } from '../../protocol/message.js';
import type { RawObject } from '../../protocol/raw-object.js';

/** Where the messages for one request go. */
export interface Reply {
  /** Sends something ahead of the response. False if this way cannot carry it. */
  send(text: string): boolean;
  /** Sends the response, or none for a cancelled request. A transport may turn `errorCode` into a status. */
  end(text?: string, errorCode?: number): void;
  /** Sends a long response, on a transport that need not join it first. */
  endInPieces?(pieces: readonly string[]): void;
}

export const LONG_TEXT = 65_536;

export const NO_REPLY: Reply = { send: () => false, end: () => undefined };

export function endWithResult(reply: Reply, id: RawId, result: RawObject): void {
  const pieces = result.piecesIfLong(LONG_TEXT);
  if (pieces && reply.endInPieces) reply.endInPieces(formatResultPieces(id, pieces));
  else reply.end(formatResult(id, result));
}

export function wantsResponse(message: Message): boolean {
  return message.kind === 'request' || (message.kind === 'unreadable' && !message.isResponse);
}

/** A reply for each message of a batch. Their responses go out together, as JSON-RPC asks. */
export function batchReply(batch: readonly Message[], reply: Reply): Reply {
  const responses: string[] = [];
  let open = batch.filter(wantsResponse).length;
  return {
    send: (text) => reply.send(text),
    end(text) {
      if (text !== undefined) responses.push(text);
      if (--open === 0) reply.end(responses.length > 0 ? `[${responses.join(',')}]` : undefined);
    },
  };
}
