import { Cell } from './cell.js';

const STORED_AS = 'trunkline-key';

export type Session = { state: 'in'; key: string } | { state: 'opening' } | { state: 'out'; reason?: string };

/** The key is no cookie, so a request that another site causes carries no authority. */
export const session = new Cell<Session>(stored());

// Tabs sign in and out together.
addEventListener('storage', ({ key }) => {
  if (key === STORED_AS || key === null) session.set(stored());
});

export function keepKey(key: string): void {
  localStorage.setItem(STORED_AS, key);
  session.set({ state: 'in', key });
}

export function forgetKey(reason?: string): void {
  localStorage.removeItem(STORED_AS);
  session.set({ state: 'out', reason });
}

export function currentKey(): string | undefined {
  const now = session.get();
  return now.state === 'in' ? now.key : undefined;
}

function stored(): Session {
  const key = localStorage.getItem(STORED_AS);
  return key ? { state: 'in', key } : { state: 'out' };
}
