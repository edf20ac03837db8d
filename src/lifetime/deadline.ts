/** What `work` gives within `milliseconds`, else `undefined`. The work itself goes on. */
export async function within<T>(milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<undefined>((resolve) => {
    timer = startTimer(milliseconds, () => resolve(undefined));
  });
  try {
    return await Promise.race([work, timeout]);
  } finally {
    clearTimeout(timer);
  }
}

/** `setTimeout` that takes `Infinity` for never. Node fires at once for any delay past 24.8 days. */
export function startTimer(milliseconds: number, action: () => void): NodeJS.Timeout | undefined {
  return milliseconds < 2 ** 31 ? setTimeout(action, Math.max(0, milliseconds)) : undefined;
}

/** The wait before attempt number `attempt` (from 0): doubling up to `max`, less up to half by chance. */
export function backoff(attempt: number, first: number, max: number): number {
  return Math.min(max, first * 2 ** attempt) * (1 - Math.random() / 2);
}
