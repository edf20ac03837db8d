import type { CreateTableBuilder } from 'kysely';
import { UsageError } from '../config/problems.js';
import { isPostgres, lock } from './dialects.js';
import type { Database } from './tables.js';

type Columns = Record<string, 'text' | 'bigint' | 'double precision' | 'bytea'>;

const CALL_KEY: Columns = { caller: 'text', server: 'text', method: 'text', tool: 'text', outcome: 'text' };
const SIZES: Columns = { latency_us: 'bigint', request_bytes: 'bigint', response_bytes: 'bigint' };

/**
 * A migration's number is its place here, from 1. A released one is never edited. They only add,
 * because an older Trunkline in another window may have the same file open.
 */
const MIGRATIONS: ((db: Database) => Promise<void>)[] = [
  async (db) => {
    await createTable(db, 'calls', {}, { at: 'bigint', ...CALL_KEY, ...SIZES });
    await db.schema.createIndex('calls_at').on('calls').column('at').execute();
    await createTable(
      db,
      'call_hours',
      { hour: 'bigint', ...CALL_KEY },
      { calls: 'bigint', max_latency_us: 'bigint', ...SIZES },
    );
    await createTable(
      db,
      'listed_names',
      { kind: 'text', server: 'text', wanted: 'text', original: 'text' },
      { name: 'text', listed_at: 'bigint' },
    );
    await createTable(
      db,
      'server_facts',
      { server: 'text', fingerprint: 'text', fact: 'text' },
      { value: 'text', updated_at: 'bigint' },
    );
  },
  async (db) => {
    await createTable(db, 'server_journal', 'serial', { at: 'bigint', server: 'text', kind: 'text', text: 'text' });
    await db.schema
      .createIndex('server_journal_server')
      .on('server_journal')
      .columns(['server', 'kind', 'id'])
      .execute();
    await createTable(
      db,
      'gateways',
      { id: 'text' },
      { host: 'text', pid: 'bigint', config: 'text', report: 'text', seen_at: 'bigint' },
    );
  },
  async (db) => {
    const shared: Columns = {
      at: 'bigint',
      caller: 'text',
      server: 'text',
      tier: 'text',
      outcome: 'text',
      latency_us: 'bigint',
    };
    await createTable(
      db,
      'model_requests',
      {},
      { ...shared, layer: 'text', failovers: 'bigint', escalations: 'bigint', saved_usd: 'double precision' },
    );
    await createTable(
      db,
      'model_calls',
      {},
      {
        ...shared,
        backend: 'text',
        purpose: 'text',
        input_tokens: 'bigint',
        output_tokens: 'bigint',
        images: 'bigint',
        cost_usd: 'double precision',
      },
    );
    for (const table of ['model_requests', 'model_calls'])
      await db.schema.createIndex(`${table}_at`).on(table).column('at').execute();
    await createTable(db, 'spend', { scope: 'text', period: 'text' }, { nanodollars: 'bigint' });
    await createTable(
      db,
      'deferred_requests',
      { id: 'text' },
      {
        config: 'text',
        caller: 'text',
        status: 'text',
        sealed: 'text',
        attempts: 'bigint',
        due_at: 'bigint',
        expires_at: 'bigint',
      },
    );
    await createTable(db, 'documents', { name: 'text' }, { value: 'text', updated_at: 'bigint' });
  },
  async (db) => {
    await createTable(db, 'checklists', { id: 'text' }, { run: 'text', version: 'bigint', updated_at: 'bigint' });
    await createTable(db, 'checklist_changes', 'serial', {
      checklist: 'text',
      at: 'bigint',
      caller: 'text',
      who: 'text',
      what: 'text',
    });
    await db.schema
      .createIndex('checklist_changes_checklist')
      .on('checklist_changes')
      .columns(['checklist', 'id'])
      .execute();
    await db.schema
      .createIndex('checklist_changes_caller')
      .on('checklist_changes')
      .columns(['caller', 'checklist'])
      .execute();
  },
  async (db) => {
    await createTable(
      db,
      'credentials',
      { hash: 'text' },
      { kind: 'text', name: 'text', terms: 'text', created_at: 'bigint', expires_at: 'bigint', spent_at: 'bigint' },
    );
    await createTable(db, 'pins', { config: 'text', server: 'text', tool: 'text' }, { approved: 'text', seen: 'text' });
  },
  async (db) => {
    const whose: Columns = { span: 'bigint', start: 'bigint', caller: 'text', server: 'text', calls: 'bigint' };
    const ofModels: Columns = { ...whose, tier: 'text', outcome: 'text', unpriced: 'bigint' };
    const tables: Record<string, Columns> = {
      call_days: { ...whose, ...CALL_KEY, ...SIZES, max_latency_us: 'bigint' },
      model_call_days: {
        ...ofModels,
        backend: 'text',
        latency_us: 'bigint',
        input_tokens: 'bigint',
        output_tokens: 'bigint',
        images: 'bigint',
        cost_usd: 'double precision',
      },
      model_request_days: {
        ...ofModels,
        layer: 'text',
        failovers: 'bigint',
        escalations: 'bigint',
        saved_usd: 'double precision',
      },
      model_latency_days: { ...whose, latency_us: 'bigint' },
    };
    for (const [table, columns] of Object.entries(tables)) {
      await createTable(db, table, {}, columns);
      await db.schema.createIndex(`${table}_start`).on(table).columns(['span', 'start']).execute();
    }
    await createTable(db, 'usage_rollup', { id: 'bigint' }, { since: 'bigint', until: 'bigint', epoch: 'bigint' });
  },
  async (db) => {
    await createTable(db, 'applications', { name: 'text' }, { sealed: 'text' });
    await createTable(db, 'secrets', { name: 'text' }, { sealed: 'text', updated_at: 'bigint' });
    await createTable(
      db,
      'files',
      { folder: 'text', path: 'text' },
      { data: 'bytea', size: 'bigint', modified_at: 'bigint' },
    );
    await createTable(db, 'audit', 'serial', { entry: 'text' });
  },
];

/**
 * Safe when several processes start together: the version is read again under the write lock.
 * Gives a warning if a newer Trunkline has been here.
 */
export async function migrate(db: Database): Promise<string | undefined> {
  const found = await versionOf(db).catch(() => 0);
  if (found > MIGRATIONS.length)
    return `${newerThanOurs(found)} What that version added is left as it is, and has no effect here. Upgrade Trunkline.`;
  if (found === MIGRATIONS.length) return undefined;
  await db.transaction().execute(async (transaction) => {
    await lock(transaction, 'migrations');
    await createTable(transaction, 'migrations', { version: 'bigint' }, { applied_at: 'bigint' });
    let version = await versionOf(transaction);
    for (const migration of MIGRATIONS.slice(version)) {
      await migration(transaction);
      await transaction.insertInto('migrations').values({ version: ++version, applied_at: Date.now() }).execute();
    }
  });
  return undefined;
}

/** For work that goes table by table, and would leave out those of a newer Trunkline. */
export async function requireKnownSchema(db: Database): Promise<void> {
  const found = await versionOf(db);
  if (found > MIGRATIONS.length)
    throw new UsageError(`${newerThanOurs(found)} A copy would lose what that version added. Upgrade Trunkline first.`);
}

function newerThanOurs(version: number): string {
  return `The database was written by a newer Trunkline: its schema is ${version}, and this version knows ${MIGRATIONS.length}.`;
}

async function versionOf(db: Database): Promise<number> {
  const row = await db
    .selectFrom('migrations')
    .select('version')
    .orderBy('version', 'desc')
    .limit(1)
    .executeTakeFirst();
  return row?.version ?? 0;
}

/** `serial` is an `id` that counts up. Only a `double precision`, which is a sum of money, may be null. */
async function createTable(db: Database, name: string, key: Columns | 'serial', rest: Columns): Promise<void> {
  const keyColumns = key === 'serial' ? {} : key;
  let table: CreateTableBuilder<string, string> = db.schema.createTable(name).ifNotExists();
  if (key === 'serial')
    table = isPostgres(db)
      ? table.addColumn('id', 'bigserial', (column) => column.primaryKey())
      : table.addColumn('id', 'integer', (column) => column.primaryKey().autoIncrement());
  for (const [column, type] of Object.entries({ ...keyColumns, ...rest }))
    table = table.addColumn(column, type, (each) => (type === 'double precision' ? each : each.notNull()));
  if (Object.keys(keyColumns).length > 0) table = table.addPrimaryKeyConstraint(`${name}_key`, Object.keys(keyColumns));
  await table.execute();
}
