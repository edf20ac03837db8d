import { isUtf8 } from 'node:buffer';
import { STATUS_CODES } from 'node:http';
import { toolError } from '../../gateway/built-in-source.js';
import { Redactor } from '../../log/redactor.js';
import { escapedSizeOf } from '../../protocol/escaped-size.js';
import { imageTypeOf } from '../../protocol/image-type.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { RawObject } from '../../protocol/raw-object.js';
import { essenceOf, isJsonType, isTextType } from './media-types.js';
import type { WebResponse } from './web-client.js';

/** Headers that say what to call next. */
const TELLING_HEADERS = ['location', 'link', 'retry-after', 'x-total-count', 'x-next-page'];
/** And, where there is no body, all that there is to learn. */
const DESCRIBING_HEADERS = ['content-type', 'content-length', 'etag', 'last-modified', 'allow'];
const LONGEST_ERROR = 4000;
/** The levels that a message has around its `structuredContent`. */
const ENVELOPE_DEPTH = 2;

type Redact = (text: string) => string;

/** Nothing if it would be over the size of a message. */
export function successResult(response: WebResponse, limits: FrameLimits, redact: Redact): RawObject | undefined {
  const { body, url } = response;
  const type = response.header('content-type') ?? '';
  const notes = redact(headerLines(response, TELLING_HEADERS).join('\n'));
  if (body.length === 0) {
    const described = headerLines(response, DESCRIBING_HEADERS).filter((line) => line !== 'content-length: 0');
    return RawObject.from({
      content: [textBlock([statusOf(response), notes, ...described].filter(Boolean).join('\n'))],
    });
  }
  const text = textOf(response);
  const textSize = text === undefined ? 0 : escapedSizeOf(text);
  if (textSize > limits.messageSize) return undefined;
  const block = text === undefined ? binaryBlock(body, essenceOf(type), url) : textBlock(text);
  const plain = RawObject.from({ content: notes ? [block, textBlock(notes)] : [block] });
  const fitsTwice = text !== undefined && textSize + body.length <= limits.messageSize;
  const structuredContent = fitsTwice && isJsonType(type) ? objectIn(text, limits.jsonDepth) : undefined;
  const choices = structuredContent ? [plain.with({ structuredContent }), plain] : [plain];
  return choices.find((result) => Buffer.byteLength(result.toString()) <= limits.messageSize);
}

/** The answer of an operation whose result is a link, as for a download. */
export function linkResult(response: WebResponse, link: URL, redact: Redact): RawObject {
  return RawObject.from({ content: [textBlock(redact(`${statusOf(response)}\nlocation: ${link.href}`))] });
}

/** `call` names the operation, and `signIn` says what to do if the credentials are at fault. */
export function failureResult(response: WebResponse, call: string, signIn: string, redact: Redact): RawObject {
  const { status, body } = response;
  const said = redact(textOf(response)?.trim() ?? `(${body.length} bytes that are not text)`);
  const lines = [
    `${call} failed with ${statusOf(response)}. ${status === 401 || status === 403 ? signIn : adviceFor(response)}`.trim(),
    ...headerLines(response, TELLING_HEADERS).map(redact),
    said.length > LONGEST_ERROR ? `${Redactor.excerpt(said, LONGEST_ERROR)}… (cut short)` : said,
  ];
  return toolError(lines.filter(Boolean).join('\n'));
}

function adviceFor({ status, elsewhere }: WebResponse): string {
  if (elsewhere) return 'It is a redirect to another origin, which is not followed.';
  if (status === 404 || status === 410) return 'Check the identifiers in the arguments.';
  if (status === 408 || status === 429 || status === 503) return 'Wait before trying again.';
  if (status >= 500) return "The fault is the API's. Before repeating a change, check whether it took effect.";
  return status >= 400 ? 'The same call will fail again; see what the API says.' : '';
}

function statusOf({ status }: WebResponse): string {
  return `HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim();
}

function headerLines({ header }: WebResponse, names: string[]): string[] {
  return names.flatMap((name) => (header(name) ? `${name}: ${String(header(name))}` : []));
}

/** Nothing for bytes that cannot be read as text without loss. */
function textOf({ body, header }: WebResponse): string | undefined {
  const type = header('content-type') ?? '';
  const charset = /charset="?([\w-]+)/i.exec(type)?.[1];
  const isText = type === '' ? isUtf8(body) && !body.includes(0) : isTextType(type);
  try {
    return isText ? new TextDecoder(charset, { fatal: true }).decode(body) : undefined;
  } catch {
    return undefined;
  }
}

function objectIn(text: string, jsonDepth: number): RawObject | undefined {
  try {
    return RawObject.parse(text.trim(), jsonDepth - ENVELOPE_DEPTH);
  } catch {
    return undefined;
  }
}

function textBlock(text: string): object {
  return { type: 'text', text };
}

/** Only a picture of a kind that models take is an `image`, since another fails the client's whole turn. */
function binaryBlock(bytes: Buffer, type: string, url: URL): object {
  const data = bytes.toString('base64');
  const image = imageTypeOf(bytes);
  if (image) return { type: 'image', data, mimeType: image };
  if (type.startsWith('audio/')) return { type: 'audio', data, mimeType: type };
  const mimeType = type || 'application/octet-stream';
  return { type: 'resource', resource: { uri: url.origin + url.pathname, mimeType, blob: data } };
}
