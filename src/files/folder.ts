import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { lstat, mkdir, open, readdir, rename, rm, rmdir, writeFile, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';

export interface FileEntry {
  path: string;
  size: number;
  modified: Date;
}

/** Even an empty file takes a block of the disk, so a quota also bounds how many there are. */
const BLOCK = 4096;
const DEEPEST = 16;
/** Windows opens a device for these names, in any folder. */
const DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;

/** The steps of a path. Throws unless it means the same, and stays inside, on every system. */
export function stepsOf(path: string): string[] {
  const steps = path.split('/').filter((step) => step !== '' && step !== '.');
  const isBad = (step: string) =>
    /[\\:*?"<>|\p{Cc}\p{Cs}]|[. ]$/u.test(step) || DEVICE.test(step) || Buffer.byteLength(step) > 200;
  if (path.startsWith('/') || steps.length > DEEPEST || steps.some(isBad))
    throw new Error('A path is relative, such as output/notes.md, with no ".." and none of \\ : * ? " < > |.');
  return steps;
}

/** One folder that nothing leads out of: no symbolic link in it is followed. */
export class Folder {
  #writing: Promise<unknown> = Promise.resolve();

  constructor(
    readonly root: string,
    private readonly quota: () => number,
  ) {}

  async open(path: string): Promise<FileHandle> {
    const missing = new Error(`There is no file ${JSON.stringify(path)}.`);
    // Without O_NONBLOCK a named pipe would hold a thread for ever.
    const file = await open(
      await this.#place(path),
      constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK,
    ).catch(() => Promise.reject(missing));
    if ((await file.stat()).isFile()) return file;
    await file.close();
    throw missing;
  }

  /** The file is there whole, or as it was. Writes take turns, so that two cannot both use the last of the quota. */
  write(path: string, data: Buffer): Promise<void> {
    return this.#inTurn(() => this.#write(path, data));
  }

  /** Folders that it leaves empty go too, since the quota counts only files. */
  remove(path: string): Promise<void> {
    return this.#inTurn(async () => {
      await (await this.open(path)).close();
      await rm(await this.#place(path), { force: true });
      const steps = stepsOf(path);
      while (steps.pop() && steps.length > 0) await rmdir(join(this.root, ...steps)).catch(() => (steps.length = 0));
    });
  }

  /** Every file under a path. */
  async list(path = ''): Promise<FileEntry[]> {
    const walk = async (steps: string[]): Promise<FileEntry[]> => {
      const place = join(this.root, ...steps);
      const stats = await lstat(place).catch(() => undefined);
      if (!stats?.isDirectory())
        return stats?.isFile() ? [{ path: steps.join('/'), size: stats.size, modified: stats.mtime }] : [];
      const names = await readdir(place).catch(() => []);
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
    const name = stepsOf(path).join('/');
    if (name === '') throw new Error('A file needs a name.');
    const room = (size: number) => Math.max(1, Math.ceil(size / BLOCK)) * BLOCK;
    const used = (await this.list()).reduce((sum, file) => sum + (file.path === name ? 0 : room(file.size)), 0);
    if (used + room(data.length) > this.quota())
      throw new Error(`The folder would hold more than ${this.quota()} bytes (files.quota).`);

    const draft = join(dirname(place), `.${randomUUID()}`);
    try {
      await mkdir(dirname(place), { recursive: true, mode: 0o700 });
      await writeFile(draft, data, { mode: 0o600, flag: 'wx', flush: true });
      await rename(draft, place);
    } catch (error) {
      await rm(draft, { force: true }).catch(() => undefined);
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
      if ((await lstat(place).catch(() => undefined))?.isSymbolicLink())
        throw new Error(`${JSON.stringify(path)} goes through a symbolic link, and none is followed.`);
    }
    return place;
  }
}
