import type { LanguageModelV3Message, SharedV3ProviderOptions } from '@ai-sdk/provider';
import type { CacheMark, Conversation } from '../model-request.js';

/** What routing and budgets need to know of a request. */
export interface Profile {
  /** The text of the last user message. */
  question: string;
  /** Every piece of text that would be sent. */
  texts: string[];
  /** A fair guess. */
  tokens: number;
  /** A safe bound: no tokeniser makes more than one token of a byte. */
  mostTokens: number;
  /** The size of its documents, such as PDFs, which `mostTokens` cannot bound. `Infinity` if one is a link. */
  documentSize: number;
  turns: number;
  images: boolean;
  audio: boolean;
  tools: boolean;
  /** The longest that any of its cache marks asks for. */
  longestCache?: '5m' | '1h' | undefined;
}

/** More than providers count for one image. Other files are counted by their size. */
const IMAGE_TOKENS = 2000;
/** Providers frame each message, and add a prompt of their own about tools or a schema. */
const MESSAGE_OVERHEAD = 12;
const FEATURE_OVERHEAD = 600;
const TEXTUAL = /^(?:text|message)\/|[/+-](?:json|ndjson|xml|yaml|toml|javascript|sql|csv|sh)\s*(?:;|$)/;

export function isTextual(mediaType: string): boolean {
  return TEXTUAL.test(mediaType.trim().toLowerCase());
}

export function estimateTokens(text: string, bytes = Buffer.byteLength(text)): number {
  // Four ASCII characters make about a token, and so does each wider one.
  const extraBytes = bytes - text.length;
  return Math.ceil(text.length / 4 + extraBytes * 0.4);
}

export function profileOf({ prompt, tools = [], responseFormat, stopSequences = [], cacheKey }: Conversation): Profile {
  const texts = cacheKey ? [...stopSequences, cacheKey] : [...stopSequences];
  const files: { mediaType: string; size: number }[] = [];
  const visit = (value: unknown): void => {
    if (typeof value === 'string') return void texts.push(value);
    if (typeof value === 'number') return void texts.push(String(value));
    if (typeof value !== 'object' || value === null) return;
    // Keys are text too, in a tool's input and in a schema.
    if (!Array.isArray(value)) for (const key of Object.keys(value)) texts.push(key);
    Object.values(value).forEach(visit);
  };
  const visitFile = (givenType: string, data: string | Uint8Array | URL) => {
    const mediaType = givenType.trim().toLowerCase();
    if (data instanceof URL) texts.push(data.href);
    else if (TEXTUAL.test(mediaType))
      texts.push((typeof data === 'string' ? Buffer.from(data, 'base64') : Buffer.from(data)).toString());
    files.push({ mediaType, size: data instanceof URL ? 0 : data.length });
  };

  for (const { content } of prompt) {
    for (const part of typeof content === 'string' ? [{ type: 'text', text: content } as const] : content) {
      if (part.type === 'text' || part.type === 'reasoning') texts.push(part.text);
      else if (part.type === 'file') visitFile(part.mediaType, part.data);
      else if (part.type !== 'tool-result' || part.output.type !== 'content') visit(part);
      else
        for (const item of part.output.value) {
          if ('data' in item) visitFile(item.mediaType, item.data);
          else visit(item);
        }
    }
  }
  const features = [...tools, ...(responseFormat?.type === 'json' ? [responseFormat] : [])];
  visit(features);

  const fileTokens = files.reduce(
    (sum, { mediaType, size }) =>
      sum + (mediaType.startsWith('image') || size === 0 ? IMAGE_TOKENS : Math.ceil(size / 100)),
    0,
  );
  let textTokens = 0;
  let textBytes = 0;
  for (const text of texts) {
    const bytes = Buffer.byteLength(text);
    textTokens += estimateTokens(text, bytes);
    textBytes += bytes + 2;
  }
  return {
    question: textOf(prompt.findLast(({ role }) => role === 'user')),
    texts,
    tokens: textTokens + fileTokens,
    mostTokens:
      textBytes + fileTokens * 2 + prompt.length * MESSAGE_OVERHEAD + (features.length > 0 ? FEATURE_OVERHEAD : 0),
    documentSize: files
      .filter(({ mediaType }) => !/^(?:image|audio)/.test(mediaType) && !TEXTUAL.test(mediaType))
      .reduce((total, { size }) => total + (size || Infinity), 0),
    turns: prompt.filter(({ role }) => role === 'user').length,
    images: files.some(({ mediaType }) => mediaType.startsWith('image')),
    audio: files.some(({ mediaType }) => mediaType.startsWith('audio')),
    tools: tools.length > 0,
    longestCache: longestCacheOf([
      ...tools,
      ...prompt.flatMap((each): object[] => (each.role === 'system' ? [each] : each.content)),
    ]),
  };
}

function longestCacheOf(holders: { providerOptions?: SharedV3ProviderOptions }[]): Profile['longestCache'] {
  const marks = holders.flatMap(({ providerOptions }) => (providerOptions?.anthropic?.cacheControl ?? []) as CacheMark);
  if (marks.length === 0) return undefined;
  return marks.some(({ ttl }) => ttl === '1h') ? '1h' : '5m';
}

function textOf(message: LanguageModelV3Message | undefined): string {
  return message?.role === 'user'
    ? message.content.flatMap((part) => (part.type === 'text' ? part.text : [])).join('\n')
    : '';
}
