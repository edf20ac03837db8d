import { setTimeout as sleep } from 'node:timers/promises';
import {
  CompiledQuery,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type DatabaseConnection,
  type Dialect,
  type Driver,
  type QueryResult,
} from 'kysely';
import QuickLRU from 'quick-lru';
import { backoff } from '../lifetime/deadline.js';
import { isBusy, type SqliteHandle, type SqliteStatement } from './sqlite-handle.js';

const LOCK_WAIT = 10_000;

/** Kysely's SQLite dialect, but it waits for another process's lock without blocking this one. */
export function sqliteDialect(driver: Driver): Dialect {
  return {
    createDriver: () => driver,
    createAdapter: () => new SqliteAdapter(),
    createQueryCompiler: () => new SqliteQueryCompiler(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  };
}

export class SqliteDriver implements Driver, DatabaseConnection {
  readonly #statements = new QuickLRU<string, SqliteStatement>({ maxSize: 200 });
  /** There is one connection, and its users take it in order. */
  #queue = Promise.resolve();
  #release: (() => void) | undefined;

  constructor(private readonly handle: SqliteHandle) {}

  async init(): Promise<void> {
    await this.#run('pragma journal_mode = wal');
    // In WAL mode a commit then survives the death of the process, with no fsync on each one.
    await this.#run('pragma synchronous = normal');
    await this.#run('pragma cache_size = -2048');
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    const earlier = this.#queue;
    let release: (() => void) | undefined;
    this.#queue = new Promise((resolve) => (release = resolve));
    await earlier;
    this.#release = release;
    return this;
  }

  releaseConnection(): Promise<void> {
    this.#release?.();
    return Promise.resolve();
  }

  /** Takes the write lock first. A reader that upgrades later fails if anyone wrote meanwhile. */
  beginTransaction(): Promise<void> {
    return this.#run('begin immediate');
  }

  commitTransaction(): Promise<void> {
    return this.#run('commit');
  }

  /** On a full disk SQLite has rolled back already, and the error that says so would hide the cause. */
  rollbackTransaction(): Promise<void> {
    return this.#run('rollback').catch(() => undefined);
  }

  async destroy(): Promise<void> {
    await this.#queue;
    this.handle.close();
  }

  async executeQuery<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    const deadline = Date.now() + LOCK_WAIT;
    for (let attempt = 0; ; attempt++) {
      try {
        return this.#execute(query);
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw error;
        await sleep(backoff(attempt, 2, 50));
      }
    }
  }

  async *streamQuery<Row>(query: CompiledQuery): AsyncIterableIterator<QueryResult<Row>> {
    yield await this.executeQuery(query);
  }

  #execute<Row>({ sql, parameters }: CompiledQuery): QueryResult<Row> {
    const statement = this.#statements.get(sql) ?? this.handle.prepare(sql);
    this.#statements.set(sql, statement);
    if (/^\s*(?:select|with|pragma (?:journal_mode|\w+$))| returning /i.test(sql))
      return { rows: statement.all(...parameters) as Row[] };
    return { rows: [], numAffectedRows: BigInt(statement.run(...parameters).changes) };
  }

  async #run(sql: string): Promise<void> {
    await this.executeQuery(CompiledQuery.raw(sql));
  }
}
