import { setTimeout as sleep } from 'node:timers/promises';

/**
 * How long after our start these hosts go on without us, by the name that each gives in its first request.
 * Claude Code and Codex then run a headless turn with no tools.
 */
const DEADLINES = new Map([
  ['claude-code', 2000],
  ['codex-mcp-client', 1000],
  ['opencode', 5000],
]);

/** The share of that time after which we answer, so that the host can still finish its greeting and ask for its lists. */
const ANSWER_AT = 0.65;
/** A busy host starts its clock later than we start ours. */
const TOO_LATE_AT = 1.5;
const POLL = 25;

/**
 * Settles when a server that is still starting would cost the host all the other servers' tools.
 * It never settles for a patient host, or if there are no other tools to lose.
 */
export async function hostDeadline(host: Promise<string | undefined>, hasTools: () => boolean): Promise<void> {
  const deadline = DEADLINES.get((await host) ?? '');
  if (deadline !== undefined) {
    await sleep(Math.max(0, deadline * ANSWER_AT - performance.now()), undefined, { ref: false });
    while (!hasTools() && performance.now() < deadline * TOO_LATE_AT) await sleep(POLL, undefined, { ref: false });
    if (hasTools()) return;
  }
  await new Promise(() => undefined);
}
