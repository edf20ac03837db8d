import type { Readable } from 'node:stream';

export interface FileEntry {
  path: string;
  size: number;
  modified: Date;
}

export interface OpenFile {
  size: number;
  /** Gives less at the end of the file. */
  read(offset: number, length: number): Promise<Buffer>;
  stream(): Readable;
  close(): Promise<void>;
}

/** One caller's files, or the shared ones. */
export interface Folder {
  open(path: string): Promise<OpenFile>;
  /** The file is there whole, or as it was. Two writes cannot both use the last of the quota. */
  write(path: string, data: Buffer): Promise<void>;
  remove(path: string): Promise<void>;
  /** Every file under a path. */
  list(path?: string): Promise<FileEntry[]>;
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

export function nameOf(path: string): string {
  const name = stepsOf(path).join('/');
  if (name === '') throw new Error('A file needs a name.');
  return name;
}

export function missing(path: string): Error {
  return new Error(`There is no file ${JSON.stringify(path)}.`);
}

/** Throws unless `data` fits, in place of any file of that name. */
export function checkRoom(files: readonly FileEntry[], name: string, data: Buffer, quota: number): void {
  const room = (size: number) => Math.max(1, Math.ceil(size / BLOCK)) * BLOCK;
  const used = files.reduce((sum, file) => sum + (file.path === name ? 0 : room(file.size)), 0);
  if (used + room(data.length) > quota)
    throw new Error(`The folder would hold more than ${quota} bytes (files.quota).`);
}
