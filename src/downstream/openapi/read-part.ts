import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { unescape } from 'node:querystring';
import { fileURLToPath } from 'node:url';
import { requireRoomToParse } from '../../config/document-size.js';
import { base64, type OpenApiLaunch } from '../../config/openapi-launch.js';
import { ConfigError } from '../../config/problems.js';
import { decodeText } from '../../config/read-text.js';
import { stampOf } from '../../config/watch-file.js';
import { parsedSizeOf } from '../../protocol/parsed-size.js';
import { messageOf } from '../../text/message-of.js';
import type { WebClient } from './web-client.js';

/** Reads the files or URLs that one document is made of, within one allowance of bytes. */
export class PartReader {
  /** Each local file that was wanted, with its stamp from before it was read. */
  readonly stamps = new Map<string, string>();

  constructor(
    private readonly launch: OpenApiLaunch,
    private readonly client: WebClient,
    private allowance: number,
    private readonly signal: AbortSignal,
  ) {}

  /** The `url` that it gives is the one after any redirects. */
  async read(url: URL): Promise<{ value: unknown; url: URL }> {
    const name = url.protocol === 'file:' ? fileURLToPath(url) : url.origin + url.pathname;
    try {
      const found = url.protocol === 'file:' ? { url, body: await this.#readFile(name) } : await this.#fetch(url);
      return { url: found.url, value: await parse(name, decodeText(name, found.body)) };
    } catch (error) {
      const problem = error instanceof ConfigError ? error.problems[0] : undefined;
      const where = problem?.line ? `${name}:${problem.line}:${problem.column ?? 1}` : name;
      throw new Error(`${where}: ${(problem?.message ?? messageOf(error)).replace(/\.$/, '')}`, { cause: error });
    }
  }

  async #readFile(file: string): Promise<Buffer> {
    this.stamps.set(file, stampOf(file));
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new Error('there is no such file');
    this.#spend(stats.size);
    return readFile(file, { signal: this.signal });
  }

  async #fetch(url: URL): Promise<{ url: URL; body: Buffer }> {
    const { baseUrl, headers: own, document } = this.launch;
    const login = document.kind === 'url' ? new URL(document.url) : undefined;
    const headers = {
      // Before the document is read, only `baseUrl` can say that its host is the API's.
      ...(URL.parse(baseUrl ?? '')?.origin === url.origin && own),
      ...(login?.username && { authorization: `Basic ${base64(unescape(`${login.username}:${login.password}`))}` }),
      accept: 'application/json, application/yaml, */*;q=0.5',
    };
    const response = await this.client.send({ method: 'GET', url, headers }, this.signal);
    if (response.elsewhere)
      throw new Error(
        `it redirects to another origin, ${response.elsewhere.origin}; give that address if you trust it`,
      );
    const advice = [401, 403].includes(response.status) ? '; "headers" go to it only if "baseUrl" has its origin' : '';
    if (response.status >= 300) throw new Error(`it answered HTTP ${response.status}${advice}`);
    this.#spend(response.body.length);
    return response;
  }

  #spend(size: number): void {
    if ((this.allowance -= size) < 0) throw new Error('the document is too large (limits.messageSize)');
  }
}

async function parse(name: string, text: string): Promise<unknown> {
  if (/^\s*</.test(text)) throw new Error('this is HTML or XML; give the address of the JSON or YAML document');
  if (/^\s*(?:\/[/*]|\{\s*(?:"|\/[/*]))/.test(text)) {
    requireRoomToParse(name, text, (most) => parsedSizeOf(text, most));
    try {
      return JSON.parse(text);
    } catch {
      // The first says where a slip is. The second allows comments too, and leaves every number a number.
      (await import('../../config/parse-json.js')).parseJson(name, text);
      return (await import('jsonc-parser')).parse(text);
    }
  }
  return (await import('./read-yaml.js')).readYaml(name, text);
}
