import { DEFAULT_MAX_TOKENS } from '../../config/backend-schema.js';
import type { BackendConfig } from '../../config/read-backends.js';
import { BackendError } from '../backends/failure.js';
import type { Job, Try } from '../dispatcher.js';
import type { Chat } from '../jobs.js';
import type { Generation } from '../model-request.js';
import { costOf, type Work } from '../spend/prices.js';
import { headersForClient } from './headers.js';
import type { Reply } from './original.js';
import { post, readWhole } from './post.js';
import { prepareBody } from './prepare-body.js';
import { Reading } from './reading.js';
import { isRelayedTo, type RelayPlan } from './relay-plan.js';
import { relayStream } from './relay-stream.js';
import type { StoredObject } from './stored-objects.js';
import { ReplyError } from './wire.js';
import { otherMembersOf, WIRES } from './wires.js';

export interface Relaying extends RelayPlan {
  /** Whether a budget or a rate needs a bound on what a call to this backend can cost. */
  isLimited: (backend: BackendConfig) => boolean;
  recordStored: (ids: ReadonlySet<string>, object: Omit<StoredObject, 'caller'>) => Promise<void>;
  redact: (text: string) => string;
}

/** Anthropic's fee for one web search, in US dollars, and an estimate of the tokens that its results add. */
const SEARCH_FEE = 0.01;
const SEARCH_TOKENS = 20_000;
/** This much of a live stream's text is kept, which is all that the answer cache takes. */
const KEPT_OF_STREAM = 64 * 1024;

/** The same job, which sends the client's own request to each backend that speaks its format. */
export function relayJob(translated: Job<Generation>, chat: Chat, relaying: Relaying): Job<Generation> {
  const { original, extras, stored } = relaying;
  const storedTokens = Math.max(0, ...stored.map(({ tokens }) => tokens));
  return {
    ...translated,
    most(backend) {
      const most = translated.most(backend);
      if (!isRelayedTo(backend, original)) return most;
      const { searches, answers, unpriced } = extras;
      // The model reads the whole prompt again after each search.
      const prompt = most.input + storedTokens + Buffer.byteLength(otherMembersOf(original));
      return {
        ...most,
        input: (prompt + (searches * SEARCH_TOKENS) / 2) * (searches + 1),
        output: most.output * answers,
        fees: searches * SEARCH_FEE,
        unbounded: unpriced[0],
      };
    },
    perform: (attempt) =>
      isRelayedTo(attempt.backend, original) ? relay(attempt, chat, relaying) : translated.perform(attempt),
  };
}

async function relay(
  { provider, backend, signal, onToken }: Try,
  chat: Chat,
  relaying: Relaying,
): Promise<{ value: Generation; work: Work }> {
  const { original, extras, redact } = relaying;
  const { profile } = chat;
  const limit = chat.conversation.maxOutputTokens ?? defaultLimitOf(backend, relaying);
  const body = prepareBody(original, { backend, profile, limit, system: chat.systemFor?.(backend) });
  const { format, headers: sent, beta } = original;
  const source = backend.extraBody ? undefined : original.source;
  const response = await post(provider, { route: format, body, source, headers: sent, beta, signal });

  const headers = headersForClient(response.headers);
  const isStream = headers['content-type']?.includes('text/event-stream') === true;
  const sink = isStream ? chat.sinkFor?.(backend) : undefined;
  const reading = new Reading(sink ? KEPT_OF_STREAM : Infinity);
  const reader = WIRES[format].reader(reading, original.value);
  const recordStored = () => {
    reading.stored.delete('');
    if (reading.stored.size === 0) return undefined;
    const { input, output } = reading.tokens(profile.tokens);
    return relaying.recordStored(reading.stored, { backend: backend.name, tokens: input + output });
  };

  let reply: Reply | undefined;
  try {
    if (isStream) {
      const held: Reply = { status: response.status, headers, body: '' };
      await relayStream(response.body as AsyncIterable<Uint8Array>, {
        reader,
        reading,
        redact,
        beforeEnd: recordStored,
        onProgress: (tokens) => onToken(sink !== undefined, tokens),
        send: (text, isFailure) =>
          sink ? sink({ type: 'relayed', text, headers, isFailure }) : void (held.body += text),
      });
      reply = sink ? undefined : held;
    } else {
      const whole = await readWhole(response);
      reader.whole(whole.value);
      await recordStored();
      ({ reply } = whole);
    }
  } catch (error) {
    throw error instanceof ReplyError && error.isBotched
      ? new BackendError('botched', error.message, reading.tokens(profile.tokens))
      : error;
  }

  const value = { ...reading.generation(profile.tokens), reply };
  // Your own hardware charges nothing for any of it.
  const unpriced = extras.unpriced.length > 0 && backend.tier === 'cloud';
  return { value, work: { ...value.tokens, fees: reading.searches * SEARCH_FEE, unpriced } };
}

/** A request that sets no limit gets one only if the backend's `maxTokens`, a budget or the format asks for it. */
function defaultLimitOf(backend: BackendConfig, { original, isLimited }: Relaying): number | undefined {
  const isPaid = costOf(backend, { input: 0, output: 1 }) !== 0;
  const needsOne =
    original.format === 'anthropic' || (isPaid && (backend.maxTokens !== undefined || isLimited(backend)));
  return needsOne ? (backend.maxTokens ?? DEFAULT_MAX_TOKENS) : undefined;
}
