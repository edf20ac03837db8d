import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ServerConfig } from '../../config/read-server.js';
import type { CallContext, Client, Question, Sampler } from '../../gateway/call.js';
import type { Capabilities } from '../../protocol/capabilities.js';
import { RawObject } from '../../protocol/raw-object.js';
import { Extension } from '../../protocol/revisions.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';

/** The client whose roots a legacy process may hear, given the one client that has calls in flight on it. */
export type RootsHolder = (inFlight: CallContext | undefined) => Promise<Client | undefined>;

export const NO_ROOTS = RawObject.from({ roots: [] });

/** What a server is told that it may ask, and which of its questions its configuration answers. */
export class QuestionPolicy {
  /** Fixed, because servers list different tools for different capabilities. */
  readonly declared: Capabilities;
  readonly #roots: RawObject | undefined;

  constructor(
    private readonly config: Pick<ServerConfig, 'name' | 'roots' | 'sampling'>,
    private readonly sampler: Sampler,
  ) {
    const { roots, sampling } = config;
    this.#roots =
      roots &&
      RawObject.from({ roots: roots.map((root) => ({ uri: pathToFileURL(root).href, name: basename(root) })) });
    this.declared = {
      roots: { listChanged: true },
      elicitation: { form: {}, url: {} },
      ...(sampling !== 'deny' && { sampling: { tools: {} } }),
      extensions: { [Extension.apps]: { mimeTypes: ['text/html;profile=mcp-app'] } },
    };
  }

  /** What a modern server is told for one call: what that client can do, and what we do in its place. */
  capabilitiesFor({ capabilities }: CallContext): Capabilities {
    if (!this.#roots && this.#clientSamples) return capabilities;
    return {
      ...capabilities,
      ...(this.#roots && { roots: {} }),
      ...(!this.#clientSamples && { sampling: this.declared.sampling }),
    };
  }

  /** Gives nothing for a question that is the client's to answer. `askers` are the calls that it may belong to. */
  answer({ method, params, cancellation }: Question, askers: readonly CallContext[]): Promise<RawObject> | undefined {
    if (method === 'roots/list' && this.#roots) return Promise.resolve(this.#roots);
    if (method !== 'sampling/createMessage' || this.#clientSamples) return undefined;
    if (this.config.sampling === 'deny')
      return Promise.reject(
        new RpcError(ErrorCode.invalidRequest, 'Sampling is denied to this server by its "sampling" setting.'),
      );
    return this.sampler.sample({
      server: this.config.name,
      callers: [...new Set(askers.map(({ caller }) => caller.id))],
      requestId: askers.length === 1 ? askers[0]?.requestId : undefined,
      params,
      signal: cancellation.signal,
    });
  }

  get #clientSamples(): boolean {
    return this.config.sampling === 'client' || (this.config.sampling === 'auto' && !this.sampler.canSample);
  }
}
