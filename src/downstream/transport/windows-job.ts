import { windowsKernel, type Handle, type Kernel } from './windows-kernel.js';

/** PROCESS_TERMINATE, PROCESS_SET_QUOTA and PROCESS_QUERY_LIMITED_INFORMATION. */
const ACCESS = 0x1 | 0x100 | 0x1000;
const KILL_ON_JOB_CLOSE = 0x2000;
/** A program that asks to leave the job may. Otherwise it could not start at all. */
const BREAKAWAY_OK = 0x800;
const SNAP_PROCESSES = 0x2;
/** JOBOBJECT_EXTENDED_LIMIT_INFORMATION and PROCESSENTRY32W, in a 64-bit process. */
const LIMITS = { kind: 9, size: 144, flagsAt: 16 };
const ENTRY = { size: 568, pidAt: 8, parentAt: 32 };

/**
 * Puts a new child and all its descendants in job objects, and gives the function that ends them.
 * Windows also ends them when we die. Node's own job lets grandchildren go, such as the server
 * behind a `.cmd` file, and `taskkill` cannot find those whose parent has exited.
 */
export function confineToJob(pid: number): (() => void) | undefined {
  const kernel = windowsKernel();
  const root = kernel && enclose(kernel, pid, 0n);
  if (!root) return undefined;

  // Node cannot start a child suspended, so it may have children already.
  const family = new Map([[pid, root]]);
  const processes = listProcesses(kernel);
  for (const [member, { created }] of family) {
    for (const each of processes) {
      const adopted = each.parent === member && !family.has(each.pid) && enclose(kernel, each.pid, created);
      if (adopted) family.set(each.pid, adopted);
    }
  }
  return () => {
    for (const { job } of family.values()) kernel.CloseHandle(job);
    family.clear();
  };
}

/** Ids are used again, so a process that is older than its supposed parent is a stranger. */
function enclose(kernel: Kernel, pid: number, notBefore: bigint): { job: Handle; created: bigint } | undefined {
  const handle = kernel.OpenProcess(ACCESS, 0, pid);
  if (!handle) return undefined;
  try {
    const time = Buffer.alloc(8);
    const unused = Buffer.alloc(8);
    if (!kernel.GetProcessTimes(handle, time, unused, unused, unused)) return undefined;
    const created = time.readBigUInt64LE();
    const job = created >= notBefore && kernel.CreateJobObjectW(null, null);
    if (!job) return undefined;

    const limits = Buffer.alloc(LIMITS.size);
    limits.writeUInt32LE(KILL_ON_JOB_CLOSE | BREAKAWAY_OK, LIMITS.flagsAt);
    const isLimited = kernel.SetInformationJobObject(job, LIMITS.kind, limits, LIMITS.size);
    if (isLimited && kernel.AssignProcessToJobObject(job, handle)) return { job, created };
    kernel.CloseHandle(job);
    return undefined;
  } finally {
    kernel.CloseHandle(handle);
  }
}

function listProcesses(kernel: Kernel): { pid: number; parent: number }[] {
  const snapshot = kernel.CreateToolhelp32Snapshot(SNAP_PROCESSES, 0);
  if (snapshot === -1) return [];
  const entry = Buffer.alloc(ENTRY.size);
  entry.writeUInt32LE(ENTRY.size);
  const processes = [];
  for (let found = kernel.Process32FirstW(snapshot, entry); found; found = kernel.Process32NextW(snapshot, entry))
    processes.push({ pid: entry.readUInt32LE(ENTRY.pidAt), parent: entry.readUInt32LE(ENTRY.parentAt) });
  kernel.CloseHandle(snapshot);
  return processes;
}
