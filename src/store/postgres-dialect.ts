import {
  CompiledQuery,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type DatabaseConnection,
  type Dialect,
  type Driver,
  type QueryResult,
  type TransactionSettings,
} from 'kysely';
import pg from 'pg';
import { within } from '../lifetime/deadline.js';
import { PostgresWatch } from './postgres-watch.js';

const CONNECTIONS = 4;
const CONNECT_TIMEOUT = 5000;
const QUERY_TIMEOUT = 30_000;
const CLOSE_WAIT = 1000;
/** Our counts and times fit in a double, and SQLite gives them as numbers. */
const AS_NUMBERS = [pg.types.builtins.INT8, pg.types.builtins.NUMERIC];

/** `onChange` hears why the database became unavailable, and with nothing that it is back. */
export function postgresDialect(url: string, onChange: (fault?: string) => void): Dialect {
  return {
    createDriver: () => new PostgresDriver(url, onChange),
    createAdapter: () => new PostgresAdapter(),
    createQueryCompiler: () => new PostgresQueryCompiler(),
    createIntrospector: (db) => new PostgresIntrospector(db),
  };
}

/** Once the database is found to be unavailable, every query fails at once until a probe gets through. So nobody queues for it. */
class PostgresDriver implements Driver {
  readonly #pool: pg.Pool;
  readonly #watch: PostgresWatch;

  constructor(url: string, onChange: (fault?: string) => void) {
    const settings = { connectionString: url, application_name: 'trunkline', keepAlive: true };
    const types = new pg.TypeOverrides();
    for (const type of AS_NUMBERS) types.setTypeParser(type, Number);
    this.#watch = new PostgresWatch(settings, onChange);
    this.#pool = new pg.Pool({
      ...settings,
      types,
      max: CONNECTIONS,
      connectionTimeoutMillis: CONNECT_TIMEOUT,
      query_timeout: QUERY_TIMEOUT,
    });
    // The query that next uses a broken connection says so.
    this.#pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  }

  init(): Promise<void> {
    return Promise.resolve();
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    if (this.#watch.outage) throw this.#watch.outage;
    const client = await this.#pool.connect().catch((error: unknown) => Promise.reject(this.#watch.lost(error)));
    return new Connection(client, this.#watch);
  }

  releaseConnection(connection: Connection): Promise<void> {
    connection.client.release(connection.isBroken);
    return Promise.resolve();
  }

  /** A node that is frozen or cut off must not hold its locks for ever. */
  async beginTransaction(
    connection: Connection,
    { isolationLevel = 'read committed' }: TransactionSettings,
  ): Promise<void> {
    await connection.executeQuery(
      CompiledQuery.raw(
        `begin isolation level ${isolationLevel}; set local idle_in_transaction_session_timeout = ${QUERY_TIMEOUT}`,
      ),
    );
  }

  async commitTransaction(connection: Connection): Promise<void> {
    await connection.executeQuery(CompiledQuery.raw('commit'));
  }

  async rollbackTransaction(connection: Connection): Promise<void> {
    if (!connection.isBroken) await connection.executeQuery(CompiledQuery.raw('rollback'));
  }

  async destroy(): Promise<void> {
    this.#watch.close();
    await within(CLOSE_WAIT, this.#pool.end());
  }
}

class Connection implements DatabaseConnection {
  isBroken = false;

  constructor(
    readonly client: pg.PoolClient,
    private readonly watch: PostgresWatch,
  ) {}

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    // Text cannot hold a zero there, and one such name would fail a whole batch for ever.
    const values = parameters.map((value) =>
      typeof value === 'string' && value.includes('\0') ? value.replaceAll('\0', '\uFFFD') : value,
    );
    try {
      const { rows, rowCount } = await this.watch.guard(this.client.query(sql, values));
      return { rows: rows as Row[], numAffectedRows: BigInt(rowCount ?? 0) };
    } catch (error) {
      // These codes are a lost connection, a shutdown, and a primary that has become a standby.
      if (error instanceof pg.DatabaseError && !/^(?:08|57P|25006|25P03)/.test(error.code ?? '')) throw error;
      this.isBroken = true;
      throw this.watch.lost(error);
    }
  }

  async *streamQuery<Row>(query: CompiledQuery): AsyncIterableIterator<QueryResult<Row>> {
    yield await this.executeQuery(query);
  }
}
