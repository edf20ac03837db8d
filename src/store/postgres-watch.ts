import pg from 'pg';
import { messageOf } from '../text/message-of.js';
import { StoreUnavailable } from './dialects.js';

/** A query that takes this long may be slow, or the database may be silent. A probe tells which. */
const SUSPECT_AFTER = 1000;
const PROBE_TIMEOUT = 3000;
const PROBE_EVERY = 500;

/** Knows whether the database is unavailable. It probes on a connection of its own, since the pool's may all be waiting. */
export class PostgresWatch {
  /** Set from the moment that the database is lost until a probe gets through. */
  outage: StoreUnavailable | undefined;
  #probing: Promise<void> | undefined;
  #isClosed = false;

  constructor(
    private readonly settings: pg.ClientConfig,
    private readonly onChange: (fault?: string) => void,
  ) {}

  /** Gives what `work` does, unless the database turns out to be silent first. */
  guard<T>(work: Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    return new Promise<T>((resolve, reject) => {
      const suspect = () =>
        void this.#probe().then(
          () => timer && (timer = setTimeout(suspect, PROBE_TIMEOUT)),
          (error: unknown) => reject(new Error(messageOf(error))),
        );
      timer = setTimeout(suspect, SUSPECT_AFTER);
      work.then(resolve, reject);
    }).finally(() => {
      clearTimeout(timer);
      timer = undefined;
    });
  }

  /** Gives the error to throw for a connection that has failed. */
  lost(error: unknown): Error {
    // A wrong password or a missing database will not mend itself.
    if (error instanceof pg.DatabaseError && /^(?:28|3D)/.test(error.code ?? ''))
      return new Error(`PostgreSQL refuses us: ${error.message}.`);
    if (this.outage) return this.outage;
    this.outage = new StoreUnavailable(`PostgreSQL cannot be reached: ${messageOf(error)}.`);
    this.onChange(this.outage.message);
    this.#awaitReturn(0);
    return this.outage;
  }

  close(): void {
    this.#isClosed = true;
  }

  #awaitReturn(wait: number): void {
    const look = async () => {
      if (this.#isClosed) return;
      await this.#probe();
      this.outage = undefined;
      this.onChange();
    };
    setTimeout(() => void look().catch(() => this.#awaitReturn(PROBE_EVERY)), wait).unref();
  }

  #probe(): Promise<void> {
    const probe = async () => {
      const client = new pg.Client({
        ...this.settings,
        connectionTimeoutMillis: PROBE_TIMEOUT,
        query_timeout: PROBE_TIMEOUT,
      });
      try {
        await client.on('error', () => undefined).connect();
        await client.query('select 1');
      } catch (error) {
        // One that has no room for another connection, or has had its password changed, still serves those that it has.
        if (!(error instanceof pg.DatabaseError && /^(?:53300|28)/.test(error.code ?? ''))) throw error;
      } finally {
        void client.end().catch(() => undefined);
      }
    };
    return (this.#probing ??= probe().finally(() => (this.#probing = undefined)));
  }
}
