import { appendFileSync, closeSync, existsSync, fstatSync, mkdirSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { RateLimiter } from '../lifetime/rate-limiter.js';
import { messageOf } from '../text/message-of.js';
import { isPostgres } from './dialects.js';
import { inChunks } from './open-store.js';
import type { Database } from './tables.js';
import { writeOnce } from './write-once.js';

export interface AuditEntry {
  at: string;
  event: string;
  [detail: string]: string | number | undefined;
}

/** Strangers cause refusals, and must not be able to fill the disk. */
const REFUSALS = { key: '', perMinute: 30, amount: 1 };
/** Past this many in a day, a flood gets a line every `FLOOD_GAP`. */
const REFUSALS_A_DAY = 1000;
const DAY = 86_400_000;
const FLOOD_GAP = 600_000;
const LONGEST_DETAIL = 200;
/** More than any line takes. */
const LINE_ROOM = 8192;
const MOST_WAITING = 10_000;
const RETRY_AFTER = 2000;

/** Sign-ins, refusals and administrative changes, one JSON object a line. Nothing here ever rewrites the file. On PostgreSQL every node's entries are there too. */
export class AuditLog {
  readonly #file: string;
  readonly #rates = new RateLimiter();
  readonly #shared: Database | undefined;
  readonly #waiting: { entry: string }[] = [];
  /** The write of the first `count` waiting entries, until it has succeeded. */
  #batch: { count: number; write: () => Promise<void> } | undefined;
  #flushing = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;
  #unlogged = 0;
  #today = { began: 0, refusals: 0, last: 0 };

  constructor(
    private readonly stateFolder: string,
    private readonly warn: (message: string) => void,
    db?: Database,
  ) {
    this.#shared = db && isPostgres(db) ? db : undefined;
    this.#file = join(stateFolder, 'audit.log');
  }

  add(event: string, details: Record<string, string | number | undefined> = {}): void {
    const line = JSON.stringify({ at: new Date().toISOString(), event, ...details }, (_, value: unknown) =>
      typeof value === 'string' ? value.slice(0, LONGEST_DETAIL) : value,
    );
    if (this.#shared && this.#waiting.length < MOST_WAITING && this.#waiting.push({ entry: line }) === 1)
      void this.flush();
    try {
      mkdirSync(this.stateFolder, { recursive: true, mode: 0o700 });
      appendLine(this.#file, line);
    } catch (error) {
      this.warn(`The audit log cannot be written: ${messageOf(error)}`);
    }
  }

  /** Past the rate, refusals are only counted, and the next one that is written has the count. */
  refusal(details: Record<string, string | undefined>): void {
    const now = Date.now();
    if (now - this.#today.began > DAY) this.#today = { began: now, refusals: 0, last: 0 };
    const { began, refusals, last } = this.#today;
    if ((refusals >= REFUSALS_A_DAY && now - last < FLOOD_GAP) || this.#rates.take([REFUSALS]))
      return void this.#unlogged++;
    this.#today = { began, refusals: refusals + 1, last: now };
    this.add('refused', { ...details, unlogged: this.#unlogged || undefined });
    this.#unlogged = 0;
  }

  /** Settles when the entries are in the shared store, or could not be put there yet. */
  flush(): Promise<void> {
    const write = async () => {
      while (this.#shared && this.#waiting.length > 0) {
        const [rows = []] = inChunks(this.#waiting);
        this.#batch ??= {
          count: rows.length,
          write: writeOnce(this.#shared, (db) => db.insertInto('audit').values(rows).execute()),
        };
        await this.#batch.write();
        this.#waiting.splice(0, this.#batch.count);
        this.#batch = undefined;
      }
    };
    return (this.#flushing = this.#flushing.then(write).catch(() => {
      clearTimeout(this.#retry);
      this.#retry = setTimeout(() => void this.flush(), RETRY_AFTER).unref();
    }));
  }

  /** Oldest first. */
  async latest(count: number): Promise<AuditEntry[]> {
    await this.flush();
    const rows = await this.#shared?.selectFrom('audit').select('entry').orderBy('id', 'desc').limit(count).execute();
    const lines = rows
      ? rows.reverse().map(({ entry }) => entry)
      : existsSync(this.#file) && count > 0
        ? tailOf(this.#file, count * LINE_ROOM)
            .trimEnd()
            .split('\n')
            .slice(-count)
        : [];
    return lines.flatMap((line) => {
      try {
        return JSON.parse(line) as AuditEntry;
      } catch {
        return [];
      }
    });
  }
}

/** A full disk can leave half a line at the end, and the next entry must not become part of it. */
function appendLine(file: string, line: string): void {
  const isTorn = existsSync(file) && !['', '\n'].includes(tailOf(file, 1));
  appendFileSync(file, `${isTorn ? '\n' : ''}${line}\n`, { mode: 0o600 });
}

function tailOf(file: string, most: number): string {
  const descriptor = openSync(file, 'r');
  try {
    const { size } = fstatSync(descriptor);
    const bytes = Buffer.alloc(Math.min(size, most));
    return bytes.toString('utf8', 0, readSync(descriptor, bytes, 0, bytes.length, size - bytes.length));
  } finally {
    closeSync(descriptor);
  }
}
