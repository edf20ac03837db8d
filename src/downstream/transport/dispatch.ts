import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import type { AbortSwitch } from './abort-switch.js';
import { ResponseBody } from './response-body.js';

export interface HttpResponse {
  statusCode: number;
  headers: IncomingHttpHeaders;
  body: ResponseBody;
}

/** As undici's `request`, with a lighter body. */
export function dispatch(
  dispatcher: Dispatcher,
  options: Dispatcher.DispatchOptions,
  signal: AbortSignal | AbortSwitch | undefined,
): Promise<HttpResponse> {
  return new Promise((resolve, reject) => dispatcher.dispatch(options, new ResponseHandler(resolve, reject, signal)));
}

class ResponseHandler implements Dispatcher.DispatchHandler {
  #controller: Dispatcher.DispatchController | undefined;
  #body: ResponseBody | undefined;

  constructor(
    private readonly resolve: (response: HttpResponse) => void,
    private readonly reject: (error: Error) => void,
    private readonly signal: AbortSignal | AbortSwitch | undefined,
  ) {
    signal?.addEventListener('abort', this);
  }

  /** The signal has aborted. */
  handleEvent(): void {
    const reason = new Error('the request was given up');
    this.#controller?.abort(reason);
    this.reject(reason);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.signal?.aborted) this.handleEvent();
  }

  onResponseStart(controller: Dispatcher.DispatchController, statusCode: number, headers: IncomingHttpHeaders): void {
    if (statusCode < 200) return;
    this.#body = new ResponseBody(controller);
    this.resolve({ statusCode, headers, body: this.#body });
  }

  onResponseData(_: Dispatcher.DispatchController, chunk: Buffer): void {
    this.#body?.push(chunk);
  }

  onResponseEnd(): void {
    this.signal?.removeEventListener('abort', this);
    this.#body?.end();
  }

  onResponseError(_: Dispatcher.DispatchController, error: Error): void {
    this.signal?.removeEventListener('abort', this);
    if (this.#body) this.#body.end(error);
    else this.reject(error);
  }
}
