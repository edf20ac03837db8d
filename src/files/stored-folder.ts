import { Readable } from 'node:stream';
import { sql } from 'kysely';
import { lock } from '../store/dialects.js';
import type { Database } from '../store/tables.js';
import { checkRoom, missing, nameOf, stepsOf, type FileEntry, type Folder, type OpenFile } from './folder.js';

const PIECE = 2 ** 20;

/** A folder in PostgreSQL, which every node sees. */
export class StoredFolder implements Folder {
  constructor(
    private readonly db: Database,
    private readonly folder: string,
    private readonly quota: () => number,
  ) {}

  async open(given: string): Promise<OpenFile> {
    const row = this.db
      .selectFrom('files')
      .where('folder', '=', this.folder)
      .where('path', '=', stepsOf(given).join('/'));
    const found = await row.select(['size', 'modified_at']).executeTakeFirst();
    if (!found) throw missing(given);
    const { size } = found;
    const read = async (offset: number, length: number) => {
      const part = sql<Buffer>`substring(data from ${Math.min(offset, size) + 1}::int for ${length}::int)`;
      const piece = await row.where('modified_at', '=', found.modified_at).select(part.as('data')).executeTakeFirst();
      if (!piece) throw new Error(`${JSON.stringify(given)} changed while it was being read.`);
      return piece.data;
    };
    async function* pieces() {
      for (let offset = 0; offset < size; offset += PIECE) yield await read(offset, PIECE);
    }
    return { size, read, stream: () => Readable.from(pieces(), { objectMode: false }), close: () => Promise.resolve() };
  }

  async write(given: string, data: Buffer): Promise<void> {
    const folder = this.folder;
    const path = nameOf(given);
    await this.db.transaction().execute(async (db) => {
      await lock(db, `folder ${folder}`);
      const files = await new StoredFolder(db, folder, this.quota).list();
      if (files.some((file) => file.path.startsWith(`${path}/`) || path.startsWith(`${file.path}/`)))
        throw new Error(`${JSON.stringify(given)} cannot be both a file and a folder.`);
      checkRoom(files, path, data, this.quota());
      await db
        .deleteFrom('files')
        .where((e) => e.and({ folder, path }))
        .execute();
      await db.insertInto('files').values({ folder, path, data, size: data.length, modified_at: Date.now() }).execute();
    });
  }

  async remove(given: string): Promise<void> {
    const { numDeletedRows } = await this.db
      .deleteFrom('files')
      .where((e) => e.and({ folder: this.folder, path: stepsOf(given).join('/') }))
      .executeTakeFirst();
    if (numDeletedRows === 0n) throw missing(given);
  }

  async list(given = ''): Promise<FileEntry[]> {
    const under = stepsOf(given).join('/');
    const rows = await this.db
      .selectFrom('files')
      .select(['path', 'size', 'modified_at'])
      .where('folder', '=', this.folder)
      .orderBy('path')
      .execute();
    return rows
      .filter(({ path }) => under === '' || `${path}/`.startsWith(`${under}/`))
      .map(({ path, size, modified_at }) => ({ path, size, modified: new Date(modified_at) }));
  }
}
