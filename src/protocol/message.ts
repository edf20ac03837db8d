import { bodyOf } from './error-body.js';
import type { RawObject } from './raw-object.js';
import type { RpcError } from './rpc-error.js';

/** A request id as JSON text, so that `1`, `"1"` and integers past 2^53 all stay what they were. */
export type RawId = string;

export interface Request {
  kind: 'request';
  id: RawId;
  method: string;
  params: RawObject;
}

export interface Notification {
  kind: 'notification';
  method: string;
  params: RawObject;
}

export type Response =
  | { kind: 'result'; id: RawId; result: RawObject }
  | { kind: 'error'; id: RawId | undefined; error: RpcError };

/** Something that could not be read, with what could be made out of whom it concerns. */
export interface Unreadable {
  kind: 'unreadable';
  id: RawId | undefined;
  /** Whether it looked like an answer to one of our requests. */
  isResponse: boolean;
  error: RpcError;
}

export type Message = Request | Notification | Response | Unreadable;

export function formatRequest(id: RawId | number, method: string, params: RawObject): string {
  return `{"jsonrpc":"2.0","id":${id},"method":${JSON.stringify(method)},"params":${params.toString()}}`;
}

export function formatNotification(method: string, params?: RawObject): string {
  const tail = params?.size ? `,"params":${params.toString()}` : '';
  return `{"jsonrpc":"2.0","method":${JSON.stringify(method)}${tail}}`;
}

export function formatResult(id: RawId, result: RawObject): string {
  return `{"jsonrpc":"2.0","id":${id},"result":${result.toString()}}`;
}

/** As `formatResult`, of a result that is in pieces. */
export function formatResultPieces(id: RawId, result: readonly string[]): string[] {
  return [`{"jsonrpc":"2.0","id":${id},"result":`, ...result, '}'];
}

export function formatError(id: RawId | undefined, error: RpcError): string {
  return `{"jsonrpc":"2.0","id":${id ?? 'null'},"error":${bodyOf(error).toString()}}`;
}

/** The one spelling of an id, or `undefined` if the text is neither a string nor a number. */
export function toId(text: string | undefined): RawId | undefined {
  if (text === undefined || !/^["\d-]/.test(text)) return undefined;
  return text.includes('\\') ? JSON.stringify(JSON.parse(text)) : text;
}

/** An answer that could not be read goes as the error that it caused. */
export function formatMessage(message: Message): string {
  if (message.kind === 'request') return formatRequest(message.id, message.method, message.params);
  if (message.kind === 'notification') return formatNotification(message.method, message.params);
  return message.kind === 'result' ? formatResult(message.id, message.result) : formatError(message.id, message.error);
}
