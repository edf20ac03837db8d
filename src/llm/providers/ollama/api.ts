import { APICallError } from '@ai-sdk/provider';
import { parseWithinLimit } from '../../../protocol/parsed-size.js';
import { errorIn } from '../error-in.js';
import { withExtraBody } from '../extra-body.js';
import type { ProviderSettings } from '../provider.js';

/** What `/api/show` says of a model. An older Ollama leaves some of it out. */
export interface ModelDetails {
  capabilities?: string[] | undefined;
  /** The longest context that it was trained for. */
  longestWindow?: number | undefined;
  /** The `num_ctx` of its Modelfile. */
  ownWindow?: number | undefined;
  /** It runs on Ollama's service, which always gives it its longest window. */
  isHosted: boolean;
}

interface Shown {
  capabilities?: string[];
  parameters?: string;
  remote_host?: string;
  model_info?: Record<string, unknown>;
}

/** A proxy that passes on only Ollama's `/v1` routes has answered. */
export class NoNativeApi extends Error {}

/** A model can be pulled or created again under the same name. */
const DETAILS_KEPT_FOR = 60_000;

/** Ollama's native routes, for one model. */
export class OllamaApi {
  readonly headers: Record<string, string>;
  #known: { details: ModelDetails; until: number } | undefined;

  constructor(
    private readonly root: string,
    private readonly settings: ProviderSettings,
  ) {
    const { headers, apiKey } = settings;
    this.headers = { ...(apiKey && { authorization: `Bearer ${apiKey}` }) };
    for (const [name, value] of Object.entries(headers)) this.headers[name.toLowerCase()] = value;
  }

  /** Throws for a reply that is an error. */
  async post(route: 'chat' | 'embed', body: object, signal: AbortSignal | undefined): Promise<Response> {
    const { model, extraBody } = this.settings.backend;
    const response = await this.#send(route, withExtraBody({ model, ...body }, extraBody), signal);
    if (response.ok) return response;
    const responseBody = await response.text();
    const { status: statusCode } = response;
    const said = errorIn(responseBody)?.message;
    if ((statusCode === 404 || statusCode === 405) && !isAboutModel(said)) throw new NoNativeApi();
    throw new APICallError({
      message: statusCode === 404 ? `${String(said)}. Run: ollama pull ${model}` : (said ?? responseBody),
      url: `${this.root}/api/${route}`,
      requestBodyValues: undefined,
      statusCode,
      responseHeaders: Object.fromEntries(response.headers),
      responseBody,
    });
  }

  /** Gives nothing for a model that has not been pulled. */
  async details(signal: AbortSignal | undefined): Promise<ModelDetails | undefined> {
    if (this.#known && Date.now() < this.#known.until) return this.#known.details;
    const { model } = this.settings.backend;
    const response = await this.#send('show', { model }, signal);
    const text = await response.text();
    if (response.status === 404 && isAboutModel(errorIn(text)?.message)) return undefined;

    const {
      capabilities,
      parameters = '',
      remote_host: remote,
      model_info: info = {},
    } = readReply<Shown>(response, text);
    const details = {
      capabilities,
      longestWindow: Number(info[`${String(info['general.architecture'])}.context_length`]) || undefined,
      ownWindow: Number(/^num_ctx\s+(\d+)/m.exec(parameters)?.[1]) || undefined,
      isHosted: Boolean(remote) || /[:-]cloud$/i.test(model) || new URL(this.root).hostname === 'ollama.com',
    };
    if (response.ok) this.#known = { details, until: Date.now() + DETAILS_KEPT_FOR };
    return details;
  }

  /** The window that the model is loaded with, if it is loaded. */
  async loadedWindow(signal: AbortSignal | undefined): Promise<number | undefined> {
    const response = await this.settings.fetch(`${this.root}/api/ps`, { headers: this.headers, signal });
    const { models } = readReply<{ models?: { name: string; context_length?: number }[] }>(
      response,
      await response.text(),
    );
    const untagged = (name: string) => name.toLowerCase().replace(/:latest$/, '');
    return models?.find(({ name }) => untagged(name) === untagged(this.settings.backend.model))?.context_length;
  }

  #send(route: string, body: object, signal: AbortSignal | undefined): Promise<Response> {
    return this.settings.fetch(`${this.root}/api/${route}`, {
      method: 'POST',
      headers: { ...this.headers, 'content-type': 'application/json' },
      body: JSON.stringify(body),
      signal,
    });
  }
}

/** Tells Ollama's 404 for a model from a proxy's for a route. */
function isAboutModel(message = ''): boolean {
  return message.startsWith('model ');
}

/** A route that only informs may be closed to us, and the request can go on without it. */
function readReply<Reply>({ ok }: Response, text: string): Partial<Reply> {
  return ok && text.startsWith('{') ? (parseWithinLimit(text) as Reply) : {};
}
