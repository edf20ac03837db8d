import type { OpenApiLaunch } from '../../config/openapi-launch.js';
import { watchFile } from '../../config/watch-file.js';
import type { Undo } from '../../lifetime/listeners.js';
import type { Logger } from '../../log/logger.js';
import { stackIfBug } from '../../log/unexpected.js';
import { IDENTITY } from '../../protocol/identity.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { RawObject } from '../../protocol/raw-object.js';
import { listChangedMethod, NEWEST_LEGACY_REVISION } from '../../protocol/revisions.js';
import { methodNotFound, RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import { ServerFailure } from '../server-failure.js';
import type { Channel, ChannelEvents, Sending, Transport } from '../transport/channel.js';
import { PartReader } from './read-part.js';
import { RestApi, type ApiParts } from './rest-api.js';
import { WebClient } from './web-client.js';

const INTRODUCTION = RawObject.from({
  protocolVersion: NEWEST_LEGACY_REVISION,
  capabilities: { tools: { listChanged: true } },
  serverInfo: IDENTITY,
});

/** A REST API, behind an MCP server that runs in this process. */
export function openApiTransport(launch: OpenApiLaunch, limits: FrameLimits, log: Logger): Transport {
  return {
    era: 'legacy',
    async open(events, signal) {
      const parts = { launch, limits, client: new WebClient(limits, launch.tls) };
      // Until the document names the API, it is taken to be served from there.
      parts.client.ownOrigin = URL.parse(
        launch.baseUrl ?? ('url' in launch.document ? launch.document.url : ''),
      )?.origin;
      const reader = new PartReader(launch, parts.client, limits.messageSize, signal);
      try {
        return new ApiChannel(await RestApi.load(parts, reader, signal), reader.stamps, parts, events, log);
      } catch (error) {
        await parts.client.close();
        throw new ServerFailure('unreachable', `cannot use its OpenAPI document: ${messageOf(error)}`);
      }
    },
  };
}

class ApiChannel implements Channel {
  readonly #calls = new Map<number, AbortController>();
  readonly #lifetime = new AbortController();
  #watches: Undo[] = [];
  #reloading = Promise.resolve();

  constructor(
    private api: RestApi,
    private stamps: ReadonlyMap<string, string>,
    private readonly parts: ApiParts,
    private readonly events: ChannelEvents,
    private readonly log: Logger,
  ) {
    this.#watch();
  }

  send(text: string, { id }: Sending = {}): undefined {
    // No notification matters here: a cancellation comes as `abandon`.
    if (id === undefined) return;
    const call = new AbortController();
    this.#calls.set(id, call);
    void this.#answer(text, call.signal)
      .then(
        (result) => ({ kind: 'result', result }) as const,
        (error: unknown) => ({ kind: 'error', error: RpcError.from(error) }) as const,
      )
      .then((answer) => this.#calls.delete(id) && this.events.message({ ...answer, id: String(id) }));
  }

  abandon(id: number): void {
    this.#calls.get(id)?.abort();
    this.#calls.delete(id);
  }

  async close(): Promise<void> {
    this.#lifetime.abort();
    for (const undo of this.#watches.splice(0)) undo();
    for (const id of this.#calls.keys()) this.abandon(id);
    await Promise.all([this.parts.client.close(), this.#reloading]);
  }

  async #answer(text: string, signal: AbortSignal): Promise<RawObject> {
    const request = RawObject.parse(text);
    const method = request.string('method') ?? '';
    if (method === 'tools/call') return this.api.call(request.object('params') ?? RawObject.EMPTY, signal);
    if (method === 'tools/list') return this.api.list();
    if (method === 'initialize') return INTRODUCTION;
    if (method === 'ping') return RawObject.EMPTY;
    throw methodNotFound(method);
  }

  #watch(): void {
    for (const undo of this.#watches.splice(0)) undo();
    if (this.#lifetime.signal.aborted) return;
    const reload = () => {
      // Files that are saved together cost one reading.
      for (const undo of this.#watches.splice(0)) undo();
      this.#reloading = this.#reload();
    };
    this.#watches = [...this.stamps].map(([file, stamp]) => watchFile(file, stamp, reload));
  }

  async #reload(): Promise<void> {
    const { launch, client, limits } = this.parts;
    const { signal } = this.#lifetime;
    const reader = new PartReader(launch, client, limits.messageSize, signal);
    try {
      this.api = await RestApi.load(this.parts, reader, signal);
      signal.throwIfAborted();
      this.events.message({ kind: 'notification', method: listChangedMethod('tools'), params: RawObject.EMPTY });
    } catch (error) {
      if (!signal.aborted)
        this.log.warn(
          `Its OpenAPI document was not reloaded, and the one before stays in force: ${messageOf(error)}.`,
          stackIfBug(error),
        );
    }
    this.stamps = reader.stamps;
    this.#watch();
  }
}
