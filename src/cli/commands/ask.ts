import { fstatSync, readFileSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { createApp, type App } from '../../app.js';
import { UsageError } from '../../config/problems.js';
import { decodeText, readText } from '../../config/read-text.js';
import { OWNER } from '../../gateway/call.js';
import { conversationOf, type Ask, type FilePart } from '../../llm/conversation.js';
import { ModelError, type Answer, type PieceSink } from '../../llm/model-request.js';
import { summaryOf } from '../../llm/models.js';
import { messageOf } from '../../text/message-of.js';
import { ExitCode } from '../exit-code.js';
import { print, printJson, printPart, warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { requireBackend } from '../require-backend.js';

interface Options extends CommonOptions, Pick<Ask, 'tier' | 'system' | 'maxTokens'> {
  file?: string[];
  model?: string;
  verbose?: boolean;
  defer?: boolean;
  collect?: string;
}

const MEDIA: Record<string, string> = {
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.gif': 'image/gif',
  '.webp': 'image/webp',
  '.wav': 'audio/wav',
  '.mp3': 'audio/mpeg',
  '.pdf': 'application/pdf',
};

export default async function ask(options: Options, argument?: string): Promise<void> {
  if (options.tier && options.model) throw new UsageError('Give --tier or --model, and not both.');
  const app = await createApp({ config: options.config, logLevel: options.verbose ? 'warn' : 'error' });
  try {
    requireBackend(app);
    if (options.collect !== undefined)
      return show(await app.parts.models.deferred.collect(options.collect, OWNER.id), options);
    const { prompt, media } = await readInput(argument, options.file ?? [], app.config.limits.messageSize);
    const question = { prompt, system: options.system, tier: options.tier, maxTokens: options.maxTokens };
    if (!options.defer) return await answer(app, question, media, options);
    if (media.length > 0 || options.model)
      throw new UsageError('A deferred request takes text and a tier, and no media or model.');
    show(await app.parts.models.deferred.add(question, OWNER.id), options);
  } finally {
    await app.close();
  }
}

async function answer(
  { parts: { models }, config }: App,
  question: Ask,
  media: FilePart[],
  { json, verbose, model }: Options,
): Promise<void> {
  const stopping = new AbortController();
  process.once('SIGINT', () => stopping.abort(new Error('Cancelled.')));
  // On a terminal the answer appears as it comes. A script gets it whole, checked, or not at all.
  const sink: PieceSink | undefined =
    process.stdout.isTTY && !json ? (piece) => void (piece.type === 'text' && printPart(piece.text)) : undefined;
  const request = {
    conversation: conversationOf(question, media),
    tier: question.tier,
    model,
    spender: { callers: [OWNER.id] },
    signal: stopping.signal,
  };
  const answered = await (await models.router()).answer(request, sink).catch((error: unknown) => {
    if (!(error instanceof ModelError && error.kind === 'unknown_model')) throw error;
    const names = config.backends.flatMap(({ name, use }) => (use === 'chat' ? name : []));
    throw new UsageError(`There is no backend "${String(model)}". Expected one of: ${names.join(', ')}.`);
  });
  if (json) printJson(summaryOf(answered));
  else print(sink ? '' : answered.text);
  if (verbose) warn(describe(answered));
  if (answered.finish.unified === 'length') warn('The answer was cut short. Allow more with --max-tokens.');
}

/** Stdin is read when there is no prompt, or in the place of a `-`. */
async function readInput(
  argument: string | undefined,
  files: string[],
  maxSize: number,
): Promise<{ prompt: string; media: FilePart[] }> {
  const wantsStdin =
    argument === '-' || files.includes('-') || (argument === undefined && files.length === 0 && !process.stdin.isTTY);
  const piped = wantsStdin ? decodeText('stdin', await buffer(process.stdin)).trimEnd() : '';
  // Reading it unasked would hang under a parent that keeps the pipe open.
  if (!wantsStdin && isRedirected()) warn('Stdin was not read. To add it to the prompt, pass --file -.');
  const texts = argument === undefined || argument === '-' ? [] : [argument];
  const media: FilePart[] = [];
  for (const file of files.filter((each) => each !== '-')) {
    const mediaType = MEDIA[extname(file).toLowerCase()];
    if (mediaType) media.push({ type: 'file', mediaType, data: readMedia(file) });
    else texts.push(`${files.length > 1 ? `${basename(file)}:\n` : ''}${readText(file, maxSize).trimEnd()}`);
  }
  const prompt = [...texts, piped].filter((text) => text.trim() !== '').join('\n\n');
  if (prompt === '' && media.length === 0)
    throw new UsageError('Give a prompt: as an argument, on stdin, or with --file.');
  return { prompt, media };
}

function isRedirected(): boolean {
  const stdin = fstatSync(0);
  return stdin.isFIFO() || (stdin.isFile() && stdin.size > 0);
}

function readMedia(file: string): string {
  try {
    return readFileSync(file, 'base64');
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

function describe({ backend, model, tier, layer, score, reason, tokens, cost, attempts }: Answer): string {
  const price = cost === null ? 'an unknown cost' : `$${cost.toFixed(6)}`;
  return [
    ...attempts.map((attempt) => `Tried ${attempt}`),
    `Answered by ${backend} (${model}, ${tier}).`,
    `Routed by ${layer}, score ${score.toFixed(2)}: ${reason}`,
    `${tokens.input} tokens in and ${tokens.output} out, at ${price}.`,
  ].join('\n');
}

function show(
  deferred: { id?: string; status?: string; text?: string; error?: string },
  { json, collect }: Options,
): void {
  if (collect !== undefined && deferred.status !== 'done') process.exitCode = ExitCode.failed;
  if (json) printJson(deferred);
  else if (collect === undefined) print(deferred.id ?? '');
  else if (deferred.status === 'done') print(deferred.text ?? '');
  else warn(deferred.error ?? 'It is still waiting for a backend.');
}
