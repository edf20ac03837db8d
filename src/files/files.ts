import { join, posix } from 'node:path';
import { unescape } from 'node:querystring';
import { lookup } from 'mrmime';
import type { Settings } from '../config/settings-schema.js';
import type { Caller } from '../gateway/call.js';
import type { FileKeeper, FileLink, FileRef } from '../gateway/file-keeper.js';
import { StoreUnavailable } from '../store/dialects.js';
import type { Sealer } from '../store/sealer.js';
import type { Database } from '../store/tables.js';
import { DiskFolder } from './disk-folder.js';
import { stepsOf, type Folder, type OpenFile } from './folder.js';
import { StoredFolder } from './stored-folder.js';

export interface FilesParts {
  root: string;
  /** Where the files are in place of `root`, if nodes share them. */
  db: Database | undefined;
  settings: () => Settings['files'];
  sealer: Sealer;
  /** Where this process's links are served, if they are. */
  baseUrl: () => string | undefined;
}

export const FILE_URI = 'trunkline://files/';
const SHARED = 'shared';

export function mimeTypeOf(path: string): string {
  return lookup(path.toLowerCase()) ?? 'application/octet-stream';
}

/** Each caller's folder and the shared one, and the signed links to what is in them. */
export class Files implements FileKeeper {
  readonly #folders = new Map<string, Folder>();

  constructor(private readonly parts: FilesParts) {}

  /** What a caller means by a path. One that begins `shared/` is in the shared folder. */
  refer({ id }: Caller, path: string): FileRef {
    const [first, ...rest] = stepsOf(path);
    if (first?.toLowerCase() === SHARED) return { folder: SHARED, path: rest.join('/') };
    // Upper case is spelled out too, since a file system may ignore it.
    const name = id.replace(/[^a-z0-9-]/gu, (character) => `_${String(character.codePointAt(0))}_`);
    return { folder: `callers/${name}`, path: stepsOf(path).join('/') };
  }

  folderOf({ folder: name }: FileRef): Folder {
    const { db, root, settings } = this.parts;
    const quota = () => settings().quota;
    const folder =
      this.#folders.get(name) ?? (db ? new StoredFolder(db, name, quota) : new DiskFolder(join(root, name), quota));
    this.#folders.set(name, folder);
    return folder;
  }

  async save(caller: Caller, path: string, data: Buffer): Promise<FileRef> {
    const file = this.refer(caller, path);
    await this.folderOf(file).write(file.path, data);
    return file;
  }

  async read(file: FileRef): Promise<Buffer> {
    const handle = await this.folderOf(file).open(file.path);
    return handle.read(0, handle.size).finally(() => handle.close());
  }

  remove(file: FileRef): Promise<void> {
    return this.folderOf(file).remove(file.path);
  }

  link({ folder, path }: FileRef): FileLink {
    const expires = Math.min(Date.now() + this.parts.settings().linkTtl, 8.64e15);
    const name = posix.basename(path);
    // Brackets would end a link in Markdown.
    const tail = `${this.parts.sealer.sign([folder, path, expires])}/${encodeURIComponent(name).replace(/[()']/g, (each) => `%${each.charCodeAt(0).toString(16)}`)}`;
    const base = this.parts.baseUrl();
    return {
      name,
      mimeType: mimeTypeOf(name),
      uri: FILE_URI + tail,
      url: base && `${base}/files/${tail}`,
      expires: new Date(expires).toISOString(),
    };
  }

  /** Opens what a link names, from its part after `files/`. Nothing for one that is forged, expired or of a file that is gone. */
  async follow(tail: string): Promise<{ name: string; handle: OpenFile } | undefined> {
    const [token = '', given = '', ...more] = tail.split('/');
    const [folder = '', path = '', expires = 0] = (this.parts.sealer.verify(token) ?? []) as [
      string?,
      string?,
      number?,
    ];
    const name = posix.basename(path);
    if (expires < Date.now() || more.length > 0 || unescape(given) !== name) return undefined;
    return this.folderOf({ folder, path })
      .open(path)
      .then(
        (handle) => ({ name, handle }),
        (error: unknown) => (error instanceof StoreUnavailable ? Promise.reject(error) : undefined),
      );
  }
}
