import { Notification } from '@mantine/core';
import { useEffect } from 'react';
import { Cell, useCell } from '../api/cell.js';

const SHOWN_FOR = 5000;
const latest = new Cell<{ text: string; kind: 'done' | 'fault' } | undefined>(undefined);
const dismiss = () => latest.set(undefined);

export function notify(text: string, kind: 'done' | 'fault' = 'done'): void {
  latest.set({ text, kind });
}

/** How the last action ended. A fault stays until it is dismissed. */
export function Notice() {
  const notice = useCell(latest);
  useEffect(() => {
    const timer = notice?.kind === 'done' ? setTimeout(dismiss, SHOWN_FOR) : undefined;
    return () => clearTimeout(timer);
  }, [notice]);
  return (
    <div className="notice" role="status">
      {notice && (
        <Notification
          role="none"
          withBorder
          color={notice.kind === 'done' ? 'teal' : 'red'}
          onClose={dismiss}
          closeButtonProps={{ 'aria-label': 'Dismiss' }}
        >
          {notice.text}
        </Notification>
      )}
    </div>
  );
}
