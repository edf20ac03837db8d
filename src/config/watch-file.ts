import { statSync } from 'node:fs';
import type { Undo } from '../lifetime/listeners.js';

const POLL = 250;

/** Differs whenever the file does. Empty if the file is missing or has nothing in it, as in the middle of a save. */
export function stampOf(file: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(file);
    return size === 0 ? '' : [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return '';
  }
}

/**
 * Calls `onChange` once the file differs from `stamp` and has stopped changing. It polls, which
 * alone sees through saves by rename, swapped links, network mounts and folders that do not exist yet.
 * A file that is empty or missing counts as changed only after `longestSave` milliseconds.
 */
export function watchFile(file: string, stamp: string, onChange: () => void, longestSave = Infinity): Undo {
  let applied = stamp;
  let seen = stamp;
  let steadyFor = 0;
  const timer = setInterval(() => {
    const now = stampOf(file);
    steadyFor = now === seen ? steadyFor + POLL : 0;
    seen = now;
    if (now === applied || steadyFor < (now === '' ? longestSave : POLL)) return;
    applied = now;
    onChange();
  }, POLL).unref();
  return () => clearInterval(timer);
}
