import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { shellQuote } from '../../protocol/shell-quote.js';
import { ServerFailure } from '../server-failure.js';
import { runIfWeDie } from './windows-watchdog.js';

/**
 * Keeps the last line that it was sent, and acts on it when its input ends, which happens however
 * we die. It is a shell, since a second Node would double our memory.
 */
const WATCHDOG = `
trap '' HUP INT TERM
while IFS= read -r line; do plan=$line; done
eval "$plan"
[ -n "$groups" ] || exit 0
groups="$groups $(ps -A -o pid= -o ppid= -o pgid= | awk -v leaders=" $groups " '
  { parent[$1] = $2; group[$1] = $3 }
  END { for (p in parent) for (q = p; q > 1; q = parent[q]) if (index(leaders, " " group[q] " ")) { print group[p]; break } }')"
for group in $groups; do kill -s TERM -- "-$group"; done
tidy &
sleep 1
for group in $groups; do kill -s KILL -- "-$group"; done
`;

export interface ProcessSlot {
  /** `tidy` is a command that removes what the process would leave behind, such as a container. */
  fill(pid: number, tidy?: readonly string[]): void;
  release(): void;
}

/** Counts our child processes, and sees to it that they end even if we are killed. */
export class ProcessTable {
  readonly #slots = new Set<{ pid?: number; tidy?: readonly string[] | undefined }>();
  #watchdog: ChildProcess | undefined;

  constructor(private readonly limit: () => number) {}

  reserve(): ProcessSlot {
    if (this.#slots.size >= this.limit()) {
      throw new ServerFailure(
        'unreachable',
        `cannot start, because the limit of ${this.limit()} child processes is reached (limits.processes)`,
      );
    }
    const slot = {};
    let dismissWatchdog: (() => void) | undefined;
    this.#slots.add(slot);
    return {
      fill: (pid, tidy) => {
        Object.assign(slot, { pid, tidy });
        if (tidy && process.platform === 'win32') dismissWatchdog = runIfWeDie(tidy);
        this.#brief();
      },
      release: () => {
        dismissWatchdog?.();
        if (this.#slots.delete(slot)) this.#brief();
      },
    };
  }

  #brief(): void {
    // On Windows each child is in a job that ends with us.
    if (process.platform === 'win32') return;
    const slots = [...this.#slots].filter(({ pid }) => pid !== undefined);
    const commands = slots.flatMap(({ tidy }) => (tidy && !tidy.join().includes('\n') ? `${shellQuote(tidy)};` : []));
    if (slots.length > 0) this.#watchdog ??= this.#startWatchdog();
    this.#watchdog?.stdin?.write(
      `groups='${slots.map(({ pid }) => pid).join(' ')}'; tidy() { :; ${commands.join(' ')} }\n`,
    );
    if (slots.length > 0) return;
    this.#watchdog?.stdin?.end();
    this.#watchdog = undefined;
  }

  #startWatchdog(): ChildProcess {
    // A start whose servers are all lazy has no use for this module.
    const { spawn } = process.getBuiltinModule('node:child_process');
    const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'trunkline-watchdog'], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      cwd: '/',
    });
    watchdog.on('error', () => undefined).unref();
    (watchdog.stdin as Socket | null)?.on('error', () => undefined).unref();
    watchdog.on('exit', () => {
      if (this.#watchdog !== watchdog) return;
      this.#watchdog = undefined;
      this.#brief();
    });
    return watchdog;
  }
}
