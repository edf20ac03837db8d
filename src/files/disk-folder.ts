import { randomUUID } from 'node:crypto';
// By this name Node loads the module at its first use, and not at every start.
import { constants, promises as fs } from 'node:fs';
import { dirname, join } from 'node:path';
import { renameOver } from '../config/rename-over.js';
import { checkRoom, missing, nameOf, stepsOf, type FileEntry, type Folder, type OpenFile } from './folder.js';

/** One folder that nothing leads out of: no symbolic link in it is followed. */
export class DiskFolder implements Folder {
  #writing: Promise<unknown> = Promise.resolve();

  constructor(
    readonly root: string,
    private readonly quota: () => number,
  ) {}

  async open(path: string): Promise<OpenFile> {
    // Without O_NONBLOCK a named pipe would hold a thread for ever.
    const file = await fs
      .open(await this.#place(path), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK)
      .catch(() => Promise.reject(missing(path)));
    const stats = await file.stat();
    if (!stats.isFile()) return file.close().then(() => Promise.reject(missing(path)));
    return {
      size: stats.size,
      async read(offset, length) {
        const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, offset);
        return buffer.subarray(0, bytesRead);
      },
      stream: () => file.createReadStream({ autoClose: false }),
      close: () => file.close(),
    };
  }

  write(path: string, data: Buffer): Promise<void> {
    return this.#inTurn(() => this.#write(path, data));
  }

  /** Folders that it leaves empty go too, since the quota counts only files. */
  remove(path: string): Promise<void> {
    return this.#inTurn(async () => {
      await (await this.open(path)).close();
      await fs.rm(await this.#place(path), { force: true });
      const steps = stepsOf(path);
      while (steps.pop() && steps.length > 0) await fs.rmdir(join(this.root, ...steps)).catch(() => (steps.length = 0));
    });
  }

  async list(path = ''): Promise<FileEntry[]> {
    const walk = async (steps: string[]): Promise<FileEntry[]> => {
      const place = join(this.root, ...steps);
      const stats = await fs.lstat(place).catch(() => undefined);
      if (!stats?.isDirectory())
        return stats?.isFile() ? [{ path: steps.join('/'), size: stats.size, modified: stats.mtime }] : [];
      const names = await fs.readdir(place).catch((): string[] => []);
      return (await Promise.all(names.sort().map((name) => walk([...steps, name])))).flat();
    };
    await this.#place(path);
    return walk(stepsOf(path));
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#writing.then(work);
    this.#writing = done.catch(() => undefined);
    return done;
  }

  async #write(path: string, data: Buffer): Promise<void> {
    const place = await this.#place(path);
    checkRoom(await this.list(), nameOf(path), data, this.quota());
    const draft = join(dirname(place), `.${randomUUID()}`);
    try {
      await fs.mkdir(dirname(place), { recursive: true, mode: 0o700 });
      await fs.writeFile(draft, data, { mode: 0o600, flag: 'wx', flush: true });
      await renameOver(draft, place);
    } catch (error) {
      await fs.rm(draft, { force: true }).catch(() => undefined);
      // The system's own message would give away where the folder is.
      throw new Error(`${JSON.stringify(path)} cannot be written (${String((error as NodeJS.ErrnoException).code)}).`, {
        cause: error,
      });
    }
  }

  async #place(path: string): Promise<string> {
    let place = this.root;
    for (const step of stepsOf(path)) {
      place = join(place, step);
      if ((await fs.lstat(place).catch(() => undefined))?.isSymbolicLink())
        throw new Error(`${JSON.stringify(path)} goes through a symbolic link, and none is followed.`);
    }
    return place;
  }
}
