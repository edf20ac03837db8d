import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';

const POLL = 20;

/** The process groups of a child, which leads the first, and of whichever descendants left it. */
export async function groupsOf(leader: number): Promise<number[]> {
  const processes = await listProcesses();
  const family = new Set(processes.filter(({ group }) => group === leader).map(({ pid }) => pid));
  // A set's iteration takes in what is added on the way.
  for (const member of family) for (const { pid, parent } of processes) if (parent === member) family.add(pid);
  return [...new Set([leader, ...processes.filter(({ pid }) => family.has(pid)).map(({ group }) => group)])];
}

/** Asks the groups to end, and kills what is left of them after `grace`. */
export async function endGroups(groups: number[], grace: number): Promise<void> {
  let alive = groups.filter((group) => signalGroup(group, 'SIGTERM'));
  for (const deadline = Date.now() + grace; alive.length > 0 && Date.now() < deadline;) {
    await sleep(POLL);
    alive = alive.filter((group) => signalGroup(group, 0));
  }
  for (const group of alive) signalGroup(group, 'SIGKILL');
}

/** For a child that could not be put in a job. It must still be running, or its descendants are not found. */
export async function endWindowsTree(pid: number): Promise<void> {
  await execa('taskkill', ['/pid', String(pid), '/t', '/f'], { reject: false });
}

function signalGroup(group: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return group > 1 && process.kill(-group, signal);
  } catch {
    return false;
  }
}

async function listProcesses(): Promise<{ pid: number; parent: number; group: number }[]> {
  // Slim Linux images have no `ps`.
  const lines = process.platform === 'linux' ? readProc() : await runPs();
  return lines.map((line) => {
    const [pid = 0, parent = 0, group = 0] = line.trim().split(/\s+/).map(Number);
    return { pid, parent, group };
  });
}

function readProc(): string[] {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        return readFileSync(`/proc/${pid}/stat`, 'latin1').replace(/\(.*\) \S/s, '');
      } catch {
        return [];
      }
    });
}

async function runPs(): Promise<string[]> {
  const { stdout } = await execa('/bin/ps', ['-A', '-o', 'pid=,ppid=,pgid='], { reject: false });
  return (stdout as string | undefined)?.split('\n') ?? [];
}
