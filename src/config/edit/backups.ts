import { createHash, randomBytes } from 'node:crypto';
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../text/message-of.js';
import { realPath } from '../real-path.js';
import { renameOverSync } from '../rename-over.js';

/** One command's change to some files. This is a stored format. */
export interface Backup {
  id: string;
  at: string;
  what: string;
  /** The change that this one took back. */
  undid?: string | undefined;
  /** `copy` holds the file as it was, unless it was missing. `after` is the digest of what was written. */
  files: { file: string; copy?: string | undefined; after: string; isHidden: boolean }[];
}

export interface Write {
  file: string;
  isHidden: boolean;
  /** Nothing removes the file. */
  bytesAfter(now: Buffer | undefined): Buffer | undefined;
}

/** Writing takes milliseconds, so a lock of this age was left by a process that died. */
const STALE_LOCK = 10_000;

export const digestOf = (bytes: Buffer | undefined): string =>
  bytes ? createHash('sha256').update(bytes).digest('hex') : '';
export const bytesOf = (file: string | undefined): Buffer | undefined =>
  file && existsSync(file) ? readFileSync(file) : undefined;

/** Writes files, all or none, after copying them to the state folder: beside them, a copy with secrets could be committed. */
export class Backups {
  readonly #folder: string;

  constructor(stateFolder: string) {
    this.#folder = join(stateFolder, 'backups');
  }

  async write(what: string, writes: readonly Write[], undid?: string): Promise<Backup> {
    const unlock = await this.#lock();
    const done: { file: string; before: Buffer | undefined }[] = [];
    const at = new Date().toISOString();
    const id = `${at.replace(/[-:.]/g, '')}-${randomBytes(2).toString('hex')}`;
    const folder = join(this.#folder, id);
    try {
      const planned = writes.map((write) => {
        const before = bytesOf(write.file);
        return { write, before, after: write.bytesAfter(before) };
      });
      mkdirSync(folder, { mode: 0o700 });
      const files = planned.map(({ write: { file, isHidden }, before, after }, index) => {
        const copy = before && join(folder, `${index}-${file.replace(/.*[/\\]/, '')}.bak`);
        if (copy) writeFileSync(copy, before, { mode: 0o600, flush: true });
        return { file, copy, after: digestOf(after), isHidden };
      });
      const backup = { id, at, what, undid, files };
      replaceFile(join(folder, 'change.json'), Buffer.from(JSON.stringify(backup, null, 2)));
      for (const { write, before, after } of planned) {
        replaceFile(write.file, after);
        done.push({ file: write.file, before });
      }
      return backup;
    } catch (error) {
      for (const { file, before } of done) replaceFile(file, before);
      rmSync(folder, { recursive: true, force: true });
      throw new Error(`Nothing was changed: ${messageOf(error)}`, { cause: error });
    } finally {
      unlock();
    }
  }

  /** The changes that are in force, newest first. */
  list(): Backup[] {
    const all = (existsSync(this.#folder) ? readdirSync(this.#folder) : [])
      .sort()
      .flatMap((id) => bytesOf(join(this.#folder, id, 'change.json')) ?? [])
      .map((bytes) => JSON.parse(bytes.toString()) as Backup);
    return all.filter(({ id, undid }) => !undid && !all.some((other) => other.undid === id)).reverse();
  }

  /** Puts the files back, byte for byte. What they held is backed up too. */
  undo({ id, what, files }: Backup): Promise<Backup> {
    const writes = files.map(({ file, copy, isHidden }) => ({
      file,
      isHidden,
      bytesAfter: () => (copy ? readFileSync(copy) : undefined),
    }));
    return this.write(`undo ${what}`, writes, id);
  }

  async #lock(): Promise<() => void> {
    const lock = join(this.#folder, 'lock');
    const unlock = () => rmSync(lock, { recursive: true, force: true });
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    while (mkdirSync(lock, { recursive: true }) === undefined) {
      if (Date.now() - (statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Infinity) > STALE_LOCK) unlock();
      await sleep(20);
    }
    return unlock;
  }
}

/** The file is there whole, or as it was. A link to it stays a link, and its mode and owner stay. */
function replaceFile(path: string, bytes: Buffer | undefined): void {
  const file = realPath(path);
  if (!bytes) return rmSync(file, { force: true });
  const old = statSync(file, { throwIfNoEntry: false });
  if (old) accessSync(file, constants.W_OK);
  const draft = join(dirname(file), `.trunkline-${randomBytes(6).toString('hex')}`);
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(draft, bytes, { mode: 0o600, flush: true });
    if (old) chmodSync(draft, old.mode);
    if (old && process.getuid?.() === 0) chownSync(draft, old.uid, old.gid);
    renameOverSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}
