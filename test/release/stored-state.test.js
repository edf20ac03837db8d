// Each folder in states/ was written by a release, with keys that guard nothing. Every later version must open it whole.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { post, request, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

const STATES = join(import.meta.dirname, 'states');

function withDatabase(here, work) {
  const db = new Database(here.path('trunkline.db'));
  try {
    return work(db);
  } finally {
    db.close();
  }
}
const rowsOf = (db) =>
  Object.fromEntries(
    db
      .prepare("select name from sqlite_master where type = 'table'")
      .pluck()
      .all()
      .map((table) => [table, db.prepare(`select * from ${table}`).all()]),
  );

test.each(readdirSync(STATES).filter((name) => !name.endsWith('.json')))(
  'the state of %s opens whole',
  async (name) => {
    const written = JSON.parse(readFileSync(join(STATES, `${name}.json`), 'utf8'));
    const changed = raw({
      lists: { tools: [{ name: 'echo', description: 'Changed.', inputSchema: { type: 'object' } }] },
    });
    const here = world(
      {
        a: changed,
        b: {
          command: 'sh',
          args: ['-c', 'printf %s "$WORD" > word'],
          env: { WORD: '${secret:word}' },
          restart: 'never',
        },
      },
      { checklists: {}, files: { tools: true }, usage: { retention: 'never' } },
    );
    cpSync(join(STATES, name), here.home, { recursive: true });
    // Pins belong to a configuration's path, which is another here.
    const before = withDatabase(
      here,
      (db) => (
        db.prepare('update pins set config = ? where config = ?').run(here.configFile, written.configFile),
        rowsOf(db)
      ),
    );

    const { keys } = JSON.parse((await here.run(['key', 'list', '--json'])).stdout);
    expect(keys).toMatchObject([
      { name: 'admin', admin: true },
      { name: 'narrow', tools: ['a__echo'] },
    ]);
    const after = withDatabase(here, rowsOf);
    for (const [table, rows] of Object.entries(before))
      expect(after[table].slice(0, rows.length), table).toMatchObject(rows);

    const { url, origin } = await here.serve();
    const send = async (body, key = written.key) => (await post(url, body, { 'x-api-key': key })).message.result;
    const rest = restAt(origin, written.key);
    expect((await send(toolCall(1, 'usage_report'))).structuredContent).toMatchObject(written.usage);
    expect((await send(request(1, 'resources/read', { uri: written.uri }))).contents[0].text).toBe('héllo');
    expect(
      (await send(toolCall(1, 'checklist_status', { checklist: written.checklist }))).structuredContent.items,
    ).toMatchObject([{ checked: true, note: 'done' }, { checked: false }]);
    expect(await send(toolCall(1, 'a__echo'), written.narrowKey)).toHaveProperty('content');
    expect((await rest('GET /api/audit')).entries.length).toBeGreaterThanOrEqual(written.audited);
    expect(
      (await rest('GET /api/applications')).applications.flatMap(({ environments }) => environments[0].endpoints),
    ).toHaveLength(Number(written.hasApplication));
    await eventually(async () =>
      expect([here.lines('word'), (await rest('GET /api/pins')).changes]).toMatchObject([
        ['a secret of this fixture'],
        [{ name: 'a__echo' }],
      ]),
    );
  },
);
