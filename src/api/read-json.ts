import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { FrameBuffer } from '../protocol/frame-buffer.js';
import { JsonDepthError } from '../protocol/json-scanner.js';
import type { FrameLimits } from '../protocol/parse-frame.js';
import { RawObject } from '../protocol/raw-object.js';
import { messageOf } from '../protocol/rpc-error.js';

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Reads a body that must be a JSON object, within the same limits as an MCP message. */
export async function readJson(request: IncomingMessage, limits: FrameLimits): Promise<Record<string, unknown>> {
  return (await readRawJson(request, limits)).toJSON();
}

export async function readRawJson(request: IncomingMessage, limits: FrameLimits): Promise<RawObject> {
  // A web page can post a form or plain text to any address without asking, but not JSON.
  if (!/^application\/json\s*(?:;|$)/i.test(request.headers['content-type'] ?? ''))
    throw new HttpError(415, 'The Content-Type must be application/json.');
  const buffer = new FrameBuffer(limits);
  await new Promise((resolve, reject) => {
    request.on('data', (chunk: Buffer) => buffer.push(chunk)).on('end', resolve);
    request.on('error', () => reject(new HttpError(400, 'The body was cut short.')));
  });
  const body = buffer.take();
  if (!Buffer.isBuffer(body)) throw new HttpError(413, body.error.message);
  try {
    if (!isUtf8(body)) throw new Error('it is not UTF-8');
    return RawObject.parse(body.toString().trim(), limits.jsonDepth);
  } catch (error) {
    throw new HttpError(
      400,
      error instanceof JsonDepthError
        ? `JSON is nested over the limit of ${limits.jsonDepth} (limits.jsonDepth).`
        : `The body is not a JSON object: ${messageOf(error)}.`,
    );
  }
}
