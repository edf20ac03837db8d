import type { OpenApiLaunch } from '../../config/openapi-launch.js';
import { toolError } from '../../gateway/built-in-source.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { RawObject } from '../../protocol/raw-object.js';
import { invalidParams } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import { WITHHELD_KEY } from '../catalog/read-item.js';
import { ApiDocument } from './api-document.js';
import { buildRequest, type Addition } from './build-request.js';
import { Credentials } from './credentials.js';
import { readOperations, type Operation, type Operations } from './read-operations.js';
import type { PartReader } from './read-part.js';
import { serverUrl } from './server-url.js';
import { failureResult, linkResult, successResult } from './to-result.js';
import type { WebClient, WebRequest, WebResponse } from './web-client.js';

export interface ApiParts {
  launch: OpenApiLaunch;
  client: WebClient;
  limits: FrameLimits;
}

const TRACEPARENT = /^[\da-f]{2}-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}(?:-[!-~]{1,200})?$/;

/** One reading of a document: its tools, and the calling of them. */
export class RestApi {
  private constructor(
    private readonly parts: ApiParts,
    private readonly credentials: Credentials,
    private readonly operations: Operations,
    /** The one origin that gets the entry's headers and credentials. */
    private readonly origin: string | undefined,
  ) {}

  static async load(parts: ApiParts, reader: PartReader, signal: AbortSignal): Promise<RestApi> {
    const { launch, client, limits } = parts;
    const document = await ApiDocument.load(launch.document, reader);
    const credentials = new Credentials(document, launch, client);
    const bounds = { allowance: Math.min(limits.messageSize, launch.largestList ?? Infinity), signal };
    const operations = await readOperations(document, launch, credentials, bounds);
    const reasons = new Set(operations.withheld.values());
    // One fault that spoils everything is the server's, and shows in its state.
    if (operations.usable.size === 0 && reasons.size === 1) throw new Error([...reasons].join());
    const origin = originOf(document, launch, [...operations.usable.values()]);
    parts.client.ownOrigin = origin;
    return new RestApi(parts, credentials, operations, origin);
  }

  list(): RawObject {
    const { usable, withheld } = this.operations;
    const tools = [
      ...[...usable.values()].map(({ listing }) => listing),
      ...[...withheld].map(([name, reason]) => JSON.stringify({ name, _meta: { [WITHHELD_KEY]: reason } })),
    ];
    return RawObject.EMPTY.withRaw('tools', `[${tools.join(',')}]`);
  }

  async call(params: RawObject, signal: AbortSignal): Promise<RawObject> {
    const name = params.string('name') ?? '';
    const operation = this.operations.usable.get(name);
    if (!operation) throw invalidParams(`The operation "${name}" is no longer offered. List the tools again.`);
    const { client, limits } = this.parts;
    const call = `${operation.method} ${operation.path}`;
    const redact = (text: string) => this.credentials.redactor.redact(text);
    let stage = 'was not sent';
    try {
      const input = params.object('arguments') ?? RawObject.EMPTY;
      const traceparent = params.object('_meta')?.string('traceparent') ?? '';
      const build = (additions: Addition[]) => {
        const built = buildRequest(operation, input, this.credentials.supplied, additions);
        if (TRACEPARENT.test(traceparent)) built.headers.traceparent = traceparent;
        return built;
      };
      // Faulty arguments are refused before any token is fetched.
      const request = build([]);
      stage = 'gave no result';
      const isOwn = request.url.origin === this.origin;
      const response = await (isOwn ? this.#sendSignedIn(operation, build, signal) : client.send(request, signal));
      const isExpected = response.status < 300 || operation.redirects.has(response.status);
      if (isExpected && response.elsewhere) return linkResult(response, response.elsewhere, redact);
      if (!isExpected) {
        const signIn = isOwn
          ? this.credentials.advice(operation)
          : `Credentials are not sent to ${request.url.origin}; the user can add a server with that "baseUrl".`;
        return failureResult(response, call, signIn, redact);
      }
      const result = successResult(response, limits, redact);
      if (!result) throw client.overLimit();
      return result;
    } catch (error) {
      return toolError(redact(`${call} ${stage}: ${messageOf(error).replace(/(?<![.?])$/, '.')}`));
    }
  }

  /** A 401 means that nothing was done, so the request is safe to repeat with a new token. */
  async #sendSignedIn(
    operation: Operation,
    build: (additions: Addition[]) => WebRequest,
    signal: AbortSignal,
  ): Promise<WebResponse> {
    for (let tries = 1; ; tries++) {
      const additions = await this.credentials.additionsFor(operation);
      const signed = build(additions);
      const response = await this.parts.client.send(signed, signal);
      const refused = response.status === 401 && response.url === signed.url;
      if (!refused || tries > 1 || !this.credentials.renew(operation, additions)) return response;
    }
  }
}

/** A document with no server of its own has an origin only if all its operations agree on one. */
function originOf(document: ApiDocument, { baseUrl }: OpenApiLaunch, operations: Operation[]): string | undefined {
  try {
    return (baseUrl ? new URL(baseUrl) : serverUrl(document.root.servers, document.url)).origin;
  } catch {
    const origins = new Set(operations.map(({ server }) => server.origin));
    return origins.size === 1 ? [...origins][0] : undefined;
  }
}
