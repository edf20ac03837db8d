import { isUtf8 } from 'node:buffer';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { MemoryHold, SMALL, type Holder } from '../lifetime/memory-budget.js';
import type { Source } from '../llm/relay/body-bytes.js';
import { FrameBuffer } from '../protocol/frame-buffer.js';
import { JsonDepthError, JsonWidthError } from '../protocol/json-scanner.js';
import type { FrameLimits } from '../protocol/parse-frame.js';
import { overParsedSize, parsedSizeLimit, parsedSizeOf } from '../protocol/parsed-size.js';
import { mostMembersIn, RawObject } from '../protocol/raw-object.js';
import { HttpError } from '../rest/http-error.js';
import { messageOf } from '../text/message-of.js';

/** One request and its response, and the caller whose memory the body counts against until the response has gone. */
export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  holder: Holder;
}

/** Reads a body that must be a JSON object, within the same limits as an MCP message. */
export async function readJson(exchange: Exchange, limits: FrameLimits): Promise<Record<string, unknown>> {
  return (await readBothForms(exchange, limits)).value;
}

/** The body as it came, and parsed. */
export async function readBothForms(
  exchange: Exchange,
  limits: FrameLimits,
): Promise<{ source: Source; value: Record<string, unknown> }> {
  const { source, count } = await readCounted(exchange, limits);
  const value = source.body.toJSON();
  count(parsedSizeOfArguments(value));
  return { source, value };
}

export async function readRawJson(exchange: Exchange, limits: FrameLimits): Promise<RawObject> {
  return (await readCounted(exchange, limits)).source.body;
}

/** OpenAI's formats carry the arguments of a tool call as JSON inside a string, which is parsed in its turn. */
function parsedSizeOfArguments(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const { arguments: text } = value as { arguments?: unknown };
  let size = typeof text === 'string' ? parsedSizeOf(text, parsedSizeLimit()) : 0;
  for (const member of Array.isArray(value) ? value : Object.values(value)) size += parsedSizeOfArguments(member);
  return size;
}

/** `count` adds to what the body takes once parsed, and throws if that is too much. */
async function readCounted(
  { request, response, holder }: Exchange,
  limits: FrameLimits,
): Promise<{ source: Source; count: (bytes: number) => void }> {
  // A web page can post a form or plain text to any address without asking, but not JSON.
  if (!/^application\/json\s*(?:;|$)/i.test(request.headers['content-type'] ?? ''))
    throw new HttpError(415, 'The Content-Type must be application/json.');
  const hold = new MemoryHold(holder, 'this request');
  response.once('close', hold.release);
  const buffer = new FrameBuffer(limits, hold);
  await new Promise((resolve, reject) => {
    request.on('data', (chunk: Buffer) => buffer.push(chunk)).on('end', resolve);
    request.on('error', () => reject(new HttpError(400, 'The body was cut short.')));
  });
  const body = buffer.take();
  if (!Buffer.isBuffer(body)) throw new HttpError(413, body.error.message);
  const source = parseBody(body, limits);
  const { length } = body;
  let parsedSize = 0;
  const count = (bytes: number) => {
    parsedSize += bytes;
    try {
      if (parsedSize > parsedSizeLimit()) throw overParsedSize();
      if (length + parsedSize > SMALL && !response.closed) hold.resize(length + parsedSize);
    } catch (error) {
      throw new HttpError(413, messageOf(error));
    }
  };
  count(parsedSizeOf(source.body.toString(), parsedSizeLimit()));
  return { source, count };
}

function parseBody(bytes: Buffer, limits: FrameLimits): Source {
  try {
    if (!isUtf8(bytes)) throw new Error('it is not UTF-8');
    const text = bytes.toString();
    return { body: RawObject.parse(text.trim(), limits.jsonDepth, mostMembersIn(text)), bytes, length: text.length };
  } catch (error) {
    if (error instanceof JsonWidthError) throw new HttpError(413, overParsedSize().message);
    throw new HttpError(
      400,
      error instanceof JsonDepthError
        ? `JSON is nested over the limit of ${limits.jsonDepth} (limits.jsonDepth).`
        : `The body is not a JSON object: ${messageOf(error)}.`,
    );
  }
}
