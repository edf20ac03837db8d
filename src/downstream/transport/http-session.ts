import { Redactor } from '../../log/redactor.js';
import { formatRequest } from '../../protocol/message.js';
import type { FrameLimits } from '../../protocol/parse-frame.js';
import { parseServerFrame } from '../../protocol/parse-server-frame.js';
import { RawObject } from '../../protocol/raw-object.js';
import type { Era } from '../../protocol/revisions.js';
import { ErrorCode } from '../../protocol/rpc-error.js';
import { ServerFailure } from '../server-failure.js';
import type { Sending } from './channel.js';
import { headerOf, type HttpClient, type HttpRequest, type HttpResponse } from './http-client.js';
import { certificateRefusal, refusal } from './http-failures.js';
import { discard, readBody } from './read-response.js';

export const POST_HEADERS = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };

/** How long the body of a refusal is awaited. */
const REFUSAL_WAIT = 2000;
const CHECK_TIMEOUT = 10_000;

/** What a server and we have agreed on over Streamable HTTP, and whether a refusal means that it has forgotten. */
export class HttpSession {
  era: Era | undefined;

  #headers: Record<string, string> = {};
  /** A later id that the server gave, which is used if it turns down the present one. */
  #offered: string | undefined;
  /** A method that changes nothing, and that the server has accepted in this session. */
  #harmless: string | undefined;
  #checks = 0;

  constructor(
    private readonly client: HttpClient,
    private readonly limits: FrameLimits,
  ) {}

  get id(): string | undefined {
    return this.#headers['mcp-session-id'];
  }

  agree(era: Era, revision: string): void {
    this.era = era;
    this.#headers = { ...(era === 'legacy' && this.#headers), 'mcp-protocol-version': revision };
  }

  /** The headers of a request in this session. */
  headers(own?: Record<string, string>, more?: Record<string, string>): Record<string, string> {
    return Object.assign({}, this.#headers, own, more);
  }

  /** Takes note of a request that the server accepted. */
  accept({ headers }: HttpResponse, method: string | undefined): void {
    // A session that a probe opened is not the one that `initialize` is about to.
    if (this.era !== 'legacy' && method !== 'initialize') return;
    if (!this.#harmless && method?.endsWith('/list')) this.#harmless = method;
    const given = headerOf(headers, 'mcp-session-id');
    if (!given || given === this.id) return;
    if (this.era && this.id) this.#offered = given;
    else this.#headers['mcp-session-id'] = given;
  }

  /** Says whether there is a newer id to try, after the server turned down `refused`. */
  renew(refused: string | undefined): boolean {
    if (this.#offered && refused === this.id) this.#headers['mcp-session-id'] = this.#offered;
    this.#offered = undefined;
    return refused !== this.id;
  }

  /** Some servers answer a session that they do not know with a 401 that names no way to sign in. */
  async refuseIfForgotten({ headers, body }: HttpResponse): Promise<void> {
    if (headers['www-authenticate'] || !(await this.#refusesAll(401))) return;
    body.destroy();
    throw new ServerFailure('stale', 'answered our session with HTTP 401');
  }

  /** Reads a response whose status is a refusal. */
  async failureOf(response: HttpResponse, { id, method }: Sending): Promise<ServerFailure> {
    const status = response.statusCode;
    const bytes = await readBody(response, this.limits, { patience: REFUSAL_WAIT }).catch(() => Buffer.alloc(0));
    const text = Buffer.isBuffer(bytes) ? bytes.toString('utf8', 0, 4096) : '';
    const frame = parseServerFrame(bytes, this.limits);
    const error = !Array.isArray(frame) && frame.kind === 'error' ? frame : undefined;
    const answer = error?.error;
    const isOwn = error?.id === String(id);
    const { message } =
      (answer ? undefined : certificateRefusal(status, text)) ??
      refusal(status, answer && Redactor.excerpt(answer.message, 200));

    // A redeployed server may have changed era.
    const otherEra = answer
      ? answer.code === ErrorCode.unsupportedVersion || answer.code === -32000
      : this.era === 'modern';
    const blamesSession = /session/i.test(text);
    // Some servers give a bare 404 for a method that they lack, or a resource that they do not have.
    const mayBeLacking = id !== undefined && !method?.startsWith('tools/');
    const mayBlameRequest = isOwn || method === 'ping' || ((answer !== undefined || mayBeLacking) && !blamesSession);
    const isStale = this.id
      ? await this.#isForgotten(status, blamesSession, mayBlameRequest)
      : otherEra && (status === 400 || status === 404);
    // An error with the request's id is its answer, but our credentials are no business of the client's.
    const answers = status === 400 || status === 404 || (this.era && isOwn && status !== 401 && status !== 403);
    return new ServerFailure(this.era && isStale ? 'stale' : 'refused', message, {
      status,
      answer: answers ? answer : undefined,
    });
  }

  /** Servers disagree on the status for a lost session, and one bad call must not cost a session that holds state. */
  async #isForgotten(status: number, blamesSession: boolean, mayBlameRequest: boolean): Promise<boolean> {
    if (status === 400 || status === 404) {
      // The first lists are asked for together, so one may be refused before any has been accepted.
      return !mayBlameRequest || ((await this.#refusesAll(status, this.#harmless ?? 'tools/list')) ?? true);
    }
    return (blamesSession || status === 410) && status !== 429 && (await this.#refusesAll(status)) === true;
  }

  /** Whether a request that worked in this session now gets this status too. Nothing if that cannot be told. */
  async #refusesAll(status: number, method = this.#harmless): Promise<boolean | undefined> {
    if (!this.id || !method) return undefined;
    const request: HttpRequest = {
      method: 'POST',
      headers: this.headers(POST_HEADERS),
      body: formatRequest(`"check-${++this.#checks}"`, method, RawObject.EMPTY),
      signal: AbortSignal.timeout(CHECK_TIMEOUT),
      optional: true,
    };
    const response = await this.client.request(request).catch(() => undefined);
    if (!response) return undefined;
    discard(response);
    return response.statusCode === status;
  }
}
