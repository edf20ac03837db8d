import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';

/** A process may end between any two reads. */
function orIfGone(fallback, read) {
  try {
    return read();
  } catch {
    return fallback;
  }
}

export const descriptorsOf = (pid) => readdirSync(`/proc/${pid}/fd`).length;

/** Zombies too, since a child that nobody waits for is a leak. */
export function descendantsOf(pids) {
  const parents = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => {
      const stat = orIfGone('', () => readFileSync(`/proc/${pid}/stat`, 'latin1'));
      return [Number(pid), Number(/.*\) \S (\d+)/s.exec(stat)?.[1])];
    });
  const family = new Set(pids);
  for (const member of family) for (const [pid, parent] of parents) if (parent === member) family.add(pid);
  return [...family].slice(pids.length);
}

/** The servers that left their id in `folder` and still run, orphans too. An id may since be another program's. */
export function liveServers(folder) {
  return readdirSync(folder).flatMap((file) => {
    const [pid, name] = file.split('.');
    if (orIfGone('', () => readFileSync(`/proc/${pid}/cmdline`, 'utf8')).includes(folder))
      return { pid: Number(pid), name };
    rmSync(join(folder, file));
    return [];
  });
}

export const kill = (pid) => orIfGone(false, () => process.kill(pid, 'SIGKILL'));
