import { within } from '../../lifetime/deadline.js';
import { declares, type Capabilities } from '../../protocol/capabilities.js';
import { RawObject } from '../../protocol/raw-object.js';
import { LIST_FAMILIES } from '../../protocol/revisions.js';
import { RpcError } from '../../protocol/rpc-error.js';
import type { Peer } from './peer.js';

/** Asks a legacy server for a sign of life. Few hosts send `ping`, so some servers ignore it, refuse it or die of it. */
export class LegacyPing {
  #takesPing = true;

  /** Resolves if the server answers, even with an error. A list stands in for a `ping` that gets no answer. */
  async send(peer: Peer, capabilities: Capabilities, timeout: number): Promise<void> {
    const ask = (method: string, time: number) =>
      peer.request(method, RawObject.EMPTY, { timeout: time }).then(
        () => method,
        (error: unknown) => (error instanceof RpcError ? method : Promise.reject(error as Error)),
      );
    const list = `${LIST_FAMILIES.find((family) => declares(capabilities, family)) ?? 'tools'}/list`;
    if (!this.#takesPing) return void (await ask(list, timeout));

    const ping = ask('ping', timeout);
    if (await within(timeout / 2, ping).catch(() => undefined)) return;
    if (peer.failure?.kind === 'lost') this.#takesPing = false;
    else this.#takesPing = (await Promise.any([ping, ask(list, timeout / 2)])) === 'ping';
  }
}
