import type { Answer, Conversation, ModelError, Piece } from '../llm/model-request.js';
import type { Gap, WireFormat } from '../llm/relay/original.js';

/** One vendor's wire format for a chat. */
export interface ModelFormat {
  name: WireFormat;
  /** Throws an `invalid` error. `caller` owns whatever the format keeps of the exchange. */
  read(body: unknown, caller: string): ChatRequest;
  error(error: Pick<ModelError, 'message'> & Partial<Pick<ModelError, 'kind'>>, status: number): object;
}

/** A request as it is routed, and as it is translated for a backend of another format. */
export interface ChatRequest {
  model: string;
  conversation: Conversation;
  gaps: Gap[];
  streams: boolean;
  /** The members to replace before it is relayed. */
  changes?: object | undefined;
  writer: AnswerWriter;
}

/** Writes one translated answer: whole, or as the text of server-sent events. */
export interface AnswerWriter {
  whole(answer: Answer): object;
  piece(piece: Exclude<Piece, { type: 'relayed' }>): string;
  end(answer: Answer): string;
  /** Ends a stream, whether it was translated or relayed. */
  fail(message: string): string;
}

export function sseEvent(data: object, name?: string): string {
  return `${name ? `event: ${name}\n` : ''}data: ${JSON.stringify(data)}\n\n`;
}
