import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

/** Virus scanners and indexers let go of a file within moments. */
const PAUSES = [10, 20, 40, 80, 160, 320];

/**
 * Puts a finished draft in a file's place. Windows refuses that while any program has either file
 * open, so the rename is tried again, and a file that stays open is written in place.
 */
export async function renameOver(draft: string, file: string): Promise<void> {
  for (const pause of PAUSES) {
    try {
      return await rename(draft, file);
    } catch (error) {
      if (!isInUse(error)) throw error;
      await sleep(pause);
    }
  }
  writeInPlace(draft, file);
}

export function renameOverSync(draft: string, file: string): void {
  for (const pause of PAUSES) {
    try {
      return renameSync(draft, file);
    } catch (error) {
      if (!isInUse(error)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
  writeInPlace(draft, file);
}

export function isInUse(error: unknown): boolean {
  const { code = '' } = error as NodeJS.ErrnoException;
  return process.platform === 'win32' && ['EPERM', 'EACCES', 'EBUSY'].includes(code);
}

function writeInPlace(draft: string, file: string): void {
  try {
    writeFileSync(file, readFileSync(draft), { flush: true });
  } catch (error) {
    if (isInUse(error)) (error as Error).message += '. If another program has the file open, close that program';
    throw error;
  }
  rmSync(draft, { force: true });
}
