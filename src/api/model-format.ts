import type { Answer, Conversation, ModelError, Piece } from '../llm/model-request.js';

/** One vendor's wire format for a chat. */
export interface ModelFormat {
  /** Throws an `invalid` error. */
  read(body: unknown): { model: string; conversation: Conversation; stream: StreamWriter | undefined };
  write(answer: Answer): object;
  error(error: Pick<ModelError, 'message'>, status: number): object;
}

/** Each gives the text of the server-sent events for its part of one answer. */
export interface StreamWriter {
  piece(piece: Piece): string;
  end(answer: Answer): string;
  fail(body: object): string;
}

export function sseEvent(data: object, name?: string): string {
  return `${name ? `event: ${name}\n` : ''}data: ${JSON.stringify(data)}\n\n`;
}
