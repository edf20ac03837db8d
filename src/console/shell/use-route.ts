import { useSyncExternalStore } from 'react';

/** The steps of the address after `#/`. */
export function useRoute(): string[] {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  try {
    return hash.split('/').slice(1).map(decodeURIComponent);
  } catch {
    return [hash];
  }
}

function subscribe(listener: () => void): () => void {
  addEventListener('hashchange', listener);
  return () => removeEventListener('hashchange', listener);
}
