import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RateLimiter } from '../lifetime/rate-limiter.js';
import { messageOf } from '../protocol/rpc-error.js';

export interface AuditEntry {
  at: string;
  event: string;
  [detail: string]: string | number | undefined;
}

/** Strangers cause refusals, and must not be able to fill the disk. */
const REFUSALS = { key: '', perMinute: 30, amount: 1 };
const LONGEST_DETAIL = 200;

/** Sign-ins, refusals and administrative changes, one JSON object a line. Nothing here ever rewrites the file. */
export class AuditLog {
  readonly #file: string;
  readonly #rates = new RateLimiter();
  #unlogged = 0;

  constructor(
    private readonly stateFolder: string,
    private readonly warn: (message: string) => void,
  ) {
    this.#file = join(stateFolder, 'audit.log');
  }

  add(event: string, details: Record<string, string | number | undefined> = {}): void {
    const line = JSON.stringify({ at: new Date().toISOString(), event, ...details }, (_, value: unknown) =>
      typeof value === 'string' ? value.slice(0, LONGEST_DETAIL) : value,
    );
    try {
      mkdirSync(this.stateFolder, { recursive: true, mode: 0o700 });
      appendFileSync(this.#file, `${line}\n`, { mode: 0o600 });
    } catch (error) {
      this.warn(`The audit log cannot be written: ${messageOf(error)}`);
    }
  }

  /** Past the rate, refusals are only counted, and the next one that is written has the count. */
  refusal(details: Record<string, string | undefined>): void {
    if (this.#rates.take([REFUSALS])) return void this.#unlogged++;
    this.add('refused', { ...details, unlogged: this.#unlogged || undefined });
    this.#unlogged = 0;
  }

  latest(count: number): AuditEntry[] {
    const lines =
      existsSync(this.#file) && count > 0 ? readFileSync(this.#file, 'utf8').trimEnd().split('\n').slice(-count) : [];
    return lines.flatMap((line) => {
      try {
        return JSON.parse(line) as AuditEntry;
      } catch {
        return [];
      }
    });
  }
}
