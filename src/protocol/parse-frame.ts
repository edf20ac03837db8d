import { isUtf8 } from 'node:buffer';
import { messageOf } from '../text/message-of.js';
import { EnvelopeSniffer } from './envelope-sniffer.js';
import { JsonDepthError, JsonWidthError } from './json-scanner.js';
import { toId, type Message, type RawId, type Unreadable } from './message.js';
import { detached, RawObject, splitArray } from './raw-object.js';
import { ErrorCode, overLimit, RpcError } from './rpc-error.js';

export interface FrameLimits {
  messageSize: number;
  jsonDepth: number;
}

/** One message, or the batch that revision 2025-03-26 allows. */
export type Frame = Message | Message[];

/** An entry of two bytes costs an error object and a response, so the size limit alone does not bound a batch. */
const LONGEST_BATCH = 1000;
/** A member of an object that routing opens costs many times its bytes. A batch shares these. */
const MOST_MEMBERS = 250_000;

const LONG_MESSAGE = 4096;

/** Reads one line, body or event. It never throws: bad input is an `unreadable` message. */
export function parseFrame(bytes: Buffer | Unreadable, limits: FrameLimits): Frame {
  if (!Buffer.isBuffer(bytes)) return bytes;
  try {
    if (!isUtf8(bytes)) throw new Error('the text is not UTF-8');
    const text = bytes.toString().trim();
    if (!text.startsWith('[')) return classify(RawObject.parse(text, limits.jsonDepth, MOST_MEMBERS));
    const items = splitArray(text, limits.jsonDepth + 1, LONGEST_BATCH);
    if (items.length === 0 || items.length > LONGEST_BATCH)
      return invalid(undefined, false, `a batch must have from 1 to ${LONGEST_BATCH} messages`);
    const share = MOST_MEMBERS / items.length;
    // One call that lasts must not keep its whole batch in memory.
    return items.map((item) =>
      classify(item.startsWith('{') ? RawObject.parse(detached(item), Infinity, share) : RawObject.EMPTY),
    );
  } catch (error) {
    const sniffer = new EnvelopeSniffer();
    sniffer.push(bytes);
    return sniffer.unreadable(whyUnreadable(error, limits));
  }
}

function whyUnreadable(error: unknown, { jsonDepth }: FrameLimits): RpcError {
  if (error instanceof JsonDepthError)
    return overLimit(`JSON is nested over the limit of ${jsonDepth}`, 'limits.jsonDepth', ErrorCode.invalidRequest);
  if (error instanceof JsonWidthError) {
    const where = 'directly in "params", "result", "error" and "_meta"';
    return new RpcError(ErrorCode.invalidRequest, `The message is over the limit of ${MOST_MEMBERS} members ${where}.`);
  }
  return new RpcError(ErrorCode.parse, `Not a JSON-RPC message: ${messageOf(error)}.`);
}

function classify(object: RawObject): Message {
  const id = toId(rawIdOf(object));
  if (!object.has('method')) return classifyResponse(object, id);

  const method = object.string('method');
  const params = (object.raw('params') ?? 'null') === 'null' ? RawObject.EMPTY : object.object('params');
  if (object.raw('jsonrpc') !== '"2.0"') return invalid(id, false, '"jsonrpc" must be "2.0"');
  if (method === undefined) return invalid(id, false, '"method" must be a string');
  if (!params) return invalid(id, false, '"params" must be an object');
  if (id !== undefined) return { kind: 'request', id, method, params };
  if (object.has('id')) return invalid(id, false, '"id" must be a string or a number');
  return { kind: 'notification', method, params };
}

/** An id may outlast its message, and must not keep a long one in memory. */
function rawIdOf(object: RawObject): string | undefined {
  const id = object.raw('id');
  return id !== undefined && object.toString().length > LONG_MESSAGE ? detached(id) : id;
}

function classifyResponse(object: RawObject, id: RawId | undefined): Message {
  const isResponse = object.has('result') || object.has('error');
  if (!isResponse) return invalid(id, false, 'it has no "method"');
  if (object.raw('jsonrpc') !== '"2.0"') return invalid(id, true, '"jsonrpc" must be "2.0"');
  const error = object.object('error');
  if (error) return { kind: 'error', id, error: RpcError.fromBody(error) };
  const result = object.object('result');
  if (result && id !== undefined) return { kind: 'result', id, result };
  return invalid(id, true, 'a response needs an "id", and an object as its "result" or "error"');
}

function invalid(id: RawId | undefined, isResponse: boolean, why: string): Unreadable {
  return {
    kind: 'unreadable',
    id,
    isResponse,
    error: new RpcError(ErrorCode.invalidRequest, `Invalid message: ${why}.`),
  };
}
