import type { DisabledServer } from '../config/read-server.js';
import { emptyCatalog, UNCHANGING } from '../gateway/catalog.js';
import { InternalFailure } from '../gateway/disclosure.js';
import type { Need, Source } from '../gateway/source.js';
import type { RawObject } from '../protocol/raw-object.js';
import { ErrorCode } from '../protocol/rpc-error.js';
import type { ServerStatus } from './server-status.js';

/** A server that will not run. It keeps its names, and tells whoever calls one why. */
export class DisabledSource implements Source {
  readonly name: string;
  readonly prefix: string;
  readonly catalog = emptyCatalog(UNCHANGING);

  constructor(readonly config: DisabledServer) {
    this.name = config.name;
    this.prefix = config.prefix;
  }

  sync(need: Need): Promise<void> | undefined {
    return need === 'call' ? this.handle().then(() => undefined) : undefined;
  }

  handle(): Promise<RawObject> {
    const { name, reason } = this.config;
    const message = `The server "${name}" is disabled${reason ? `: ${reason}` : '.'}`;
    return Promise.reject(new InternalFailure(ErrorCode.invalidParams, message));
  }

  status(): ServerStatus {
    return { name: this.name, state: 'disabled', tools: 0, usable: false, error: this.config.reason };
  }
}
