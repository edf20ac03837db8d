import type { Caller } from '../../gateway/call.js';

/**
 * Who has called one process of a server. A log line that names no call may be about any earlier
 * one, so a restricted key gets such lines only from a process that nobody else has called.
 */
export class ProcessCallers {
  #first: string | undefined;
  #areSeveral = false;

  add({ id }: Caller): void {
    this.#first ??= id;
    this.#areSeveral ||= id !== this.#first;
  }

  readonly mayOverhear = ({ id, grant }: Caller): boolean =>
    !grant || (!this.#areSeveral && (this.#first ?? id) === id);
}
