import { CompiledQuery } from 'kysely';
import type { CallRecord } from '../gateway/record-stage.js';
import type { Logger } from '../log/logger.js';
import { stackIfBug } from '../log/unexpected.js';
import { StoreUnavailable } from '../store/dialects.js';
import { inChunks } from '../store/open-store.js';
import type { Database, Tables } from '../store/tables.js';
import { writeOnce } from '../store/write-once.js';
import { messageOf } from '../text/message-of.js';
import { DAY, HOUR } from './period.js';

/** With the write itself, this keeps what a SIGKILL can lose under a second's worth. */
const FLUSH_AFTER = 500;
/** Larger batches would hold up the calls that arrive while they are written. */
const FLUSH_AT = 1024;
/** What is kept in memory while the database cannot be written. */
const MOST_WAITING = 100_000;
/** PostgreSQL indexes no longer key, and one such row would fail its batch for ever. */
const LONGEST_NAME = 500;
const LONGEST_OTHER_NAME = 160;
const ROWS_A_STATEMENT = 64;
const COLUMNS = [
  'at',
  'caller',
  'server',
  'method',
  'tool',
  'outcome',
  'latency_us',
  'request_bytes',
  'response_bytes',
] as const;

const MODEL_TABLES = ['model_calls', 'model_requests'] as const;
type ModelTable = (typeof MODEL_TABLES)[number];
type ModelRow = [table: ModelTable, row: Tables[ModelTable]];

/** Writes usage records in batches, off the path of the calls. */
export class UsageRecorder {
  #waiting: CallRecord[] = [];
  #modelRows: ModelRow[] = [];
  /** A batch that failed is tried again as it was, since it may have been stored after all. */
  #batch: { calls: CallRecord[]; write: () => Promise<void> } | undefined;
  #timer: NodeJS.Timeout | undefined;
  #flushing = Promise.resolve();
  #failing = false;
  #dropped = 0;
  #prunedAt = 0;
  /** Building a statement costs more than running it, so the one for a full chunk is kept. */
  #fullInsert: string | undefined;

  constructor(
    private readonly db: Database,
    private readonly retention: () => number,
    private readonly log: Logger,
  ) {}

  readonly recordToolCall = (call: CallRecord): void => {
    if (this.#waiting.length + (this.#batch?.calls.length ?? 0) >= MOST_WAITING) return void this.#dropped++;
    if (call.tool.length > LONGEST_NAME) call.tool = call.tool.slice(0, LONGEST_NAME);
    if (this.#waiting.push(call) === FLUSH_AT && !this.#failing) setImmediate(() => void this.flush());
    this.#timer ??= setTimeout(() => void this.flush(), FLUSH_AFTER).unref();
  };

  recordModel<Table extends ModelTable>(table: Table, row: Tables[Table]): void {
    if (this.#modelRows.length >= MOST_WAITING) return void this.#dropped++;
    this.#modelRows.push([table, row]);
    this.#timer ??= setTimeout(() => void this.flush(), FLUSH_AFTER).unref();
  }

  /** Settles when everything recorded so far is stored, or could not be. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return (this.#flushing = this.#flushing.then(() => this.#write()));
  }

  async #write(): Promise<void> {
    try {
      if (this.#batch) await this.#batch.write();
      this.#batch = undefined;
      if (this.#waiting.length + this.#modelRows.length > 0) {
        const calls = this.#waiting.splice(0);
        const modelRows = this.#modelRows.splice(0);
        this.#batch = { calls, write: writeOnce(this.db, (transaction) => this.#store(transaction, calls, modelRows)) };
        await this.#batch.write();
        this.#batch = undefined;
      }
      if (this.#dropped > 0) this.log.warn(`${this.#dropped} usage records were lost while they could not be stored.`);
      this.#failing = false;
      this.#dropped = 0;
    } catch (error) {
      if (!this.#failing)
        this.log.warn(`Usage records cannot be stored, and are kept in memory: ${messageOf(error)}`, stackIfBug(error));
      this.#failing = true;
      if (!(error instanceof StoreUnavailable)) [...(this.#batch?.calls ?? []), ...this.#waiting].forEach(makeStorable);
      this.#timer ??= setTimeout(() => void this.flush(), 4 * FLUSH_AFTER).unref();
    }
  }

  async #store(transaction: Database, calls: CallRecord[], modelRows: ModelRow[]): Promise<void> {
    for (const chunk of inChunks(calls, ROWS_A_STATEMENT)) await transaction.executeQuery(this.#insert(chunk));
    await addToHours(transaction, calls);
    for (const table of MODEL_TABLES) {
      const rows = modelRows.flatMap(([own, row]) => (own === table ? row : []));
      for (const chunk of inChunks(rows, ROWS_A_STATEMENT)) await transaction.insertInto(table).values(chunk).execute();
    }
    const oldest = Math.min(calls[0]?.at ?? Infinity, modelRows[0]?.[1].at ?? Infinity);
    if (oldest < Date.now() - (Date.now() % DAY)) await (await import('./roll-up.js')).reopenDay(transaction, oldest);
    if (Date.now() - this.#prunedAt > HOUR) await this.#prune(transaction);
  }

  #insert(calls: CallRecord[]): CompiledQuery {
    const build = () => this.db.insertInto('calls').values(calls.map(inColumnOrder)).compile();
    if (calls.length < ROWS_A_STATEMENT) return build();
    const parameters = [];
    for (const call of calls) for (const column of COLUMNS) parameters.push(call[column]);
    return CompiledQuery.raw((this.#fullInsert ??= build().sql), parameters);
  }

  /** Whole hours only, so that the sums always agree with the rows. */
  async #prune(db: Database): Promise<void> {
    this.#prunedAt = Date.now();
    const before = Math.max(0, Math.floor((Date.now() - this.retention()) / HOUR) * HOUR);
    for (const table of ['calls', ...MODEL_TABLES] as const)
      await db.deleteFrom(table).where('at', '<', before).execute();
    await db.deleteFrom('call_hours').where('hour', '<', before).execute();
    await (await import('./roll-up.js')).pruneDays(db, before);
  }
}

/** PostgreSQL refuses a batch with a key that is too long, or with two that it stores as the same text. */
function makeStorable(call: CallRecord): void {
  for (const column of ['caller', 'server', 'tool'] as const)
    call[column] = call[column]
      .slice(0, column === 'tool' ? LONGEST_NAME : LONGEST_OTHER_NAME)
      .toWellFormed()
      .replaceAll('\0', '\uFFFD');
}

function inColumnOrder(call: CallRecord): CallRecord {
  return Object.fromEntries(COLUMNS.map((column) => [column, call[column]])) as unknown as CallRecord;
}

async function addToHours(db: Database, calls: readonly CallRecord[]): Promise<void> {
  const sums = new Map<string, Tables['call_hours']>();
  let sum: Tables['call_hours'] | undefined;
  for (const call of calls) {
    const { caller, server, method, tool, outcome } = call;
    const hour = call.at - (call.at % HOUR);
    if (
      sum?.hour !== hour ||
      sum.tool !== tool ||
      sum.caller !== caller ||
      sum.server !== server ||
      sum.method !== method ||
      sum.outcome !== outcome
    ) {
      const key = JSON.stringify([hour, caller, server, method, tool, outcome]);
      sum = sums.get(key) ?? {
        hour,
        caller,
        server,
        method,
        tool,
        outcome,
        calls: 0,
        latency_us: 0,
        max_latency_us: 0,
        request_bytes: 0,
        response_bytes: 0,
      };
      sums.set(key, sum);
    }
    sum.calls++;
    sum.latency_us += call.latency_us;
    sum.max_latency_us = Math.max(sum.max_latency_us, call.latency_us);
    sum.request_bytes += call.request_bytes;
    sum.response_bytes += call.response_bytes;
  }
  // Nodes that lock the same rows in one order cannot deadlock.
  for (const chunk of inChunks([...sums.keys()].sort().flatMap((key) => sums.get(key) ?? []))) {
    await db
      .insertInto('call_hours')
      .values(chunk)
      .onConflict((conflict) =>
        conflict.columns(['hour', 'caller', 'server', 'method', 'tool', 'outcome']).doUpdateSet((e) => {
          const add = (column: 'calls' | 'latency_us' | 'request_bytes' | 'response_bytes') =>
            e(`call_hours.${column}`, '+', e.ref(`excluded.${column}`));
          const known = e.ref('call_hours.max_latency_us');
          const fresh = e.ref('excluded.max_latency_us');
          return {
            calls: add('calls'),
            latency_us: add('latency_us'),
            request_bytes: add('request_bytes'),
            response_bytes: add('response_bytes'),
            max_latency_us: e.case().when(fresh, '>', known).then(fresh).else(known).end(),
          };
        }),
      )
      .execute();
  }
}
