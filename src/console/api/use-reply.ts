import { useDocumentVisibility } from '@mantine/hooks';
import { useEffect, useState } from 'react';
import { useCell } from './cell.js';
import { changes, messageOf, request, Unreachable } from './request.js';

const LIVE = 1000;
/** For replies that are large, or costly to work out. */
export const NOW_AND_THEN = 10_000;
export const ONCE = Infinity;
/** A dropped tunnel can leave a request open for good. Listing tools may wait for servers to start. */
const PATIENCE = 90_000;

export interface Reading<Reply> {
  data?: Reply | undefined;
  error?: string | undefined;
}

/** Reads a path, and again after each `pause` while the tab is visible. The last reply outlasts a failure. */
export function useReply<Reply>(path: string, pause = LIVE): Reading<Reply> {
  const [reading, setReading] = useState<Reading<Reply> & { text?: string | undefined; route?: string }>({});
  const isPaused = useDocumentVisibility() === 'hidden' && pause !== ONCE;
  const changed = useCell(changes);
  const revision = pause === ONCE ? 0 : changed;
  // A new query keeps the old reply on show until its own comes.
  const route = path.replace(/\?.*/s, '');

  useEffect(() => {
    if (isPaused) return;
    const stopping = new AbortController();
    let timer: number | undefined;
    const read = async () => {
      let wait = pause;
      try {
        const text = await request('GET', path, {
          signal: AbortSignal.any([stopping.signal, AbortSignal.timeout(PATIENCE)]),
        });
        const data = JSON.parse(text) as Reply;
        if (stopping.signal.aborted) return;
        setReading((last) =>
          last.text === text && last.route === route && !last.error ? last : { route, text, data },
        );
      } catch (error) {
        if (stopping.signal.aborted) return;
        if (error instanceof Unreachable) wait = LIVE;
        // The shell says once, for the whole page, that the gateway is gone.
        else setReading((last) => ({ ...(last.route === route && last), route, error: messageOf(error) }));
      }
      if (wait !== ONCE) timer = setTimeout(() => void read(), wait);
    };
    void read();
    return () => {
      stopping.abort();
      clearTimeout(timer);
    };
  }, [path, route, pause, isPaused, revision]);

  return reading.route === route ? reading : {};
}
