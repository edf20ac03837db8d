import { Text } from '@mantine/core';
import type { Server } from '../api/replies.js';

/** A row's line on what is wrong. A wanted sign-in has its badge and its button, and needs no word of a command. */
export function Trouble({ error, needsLogin }: Pick<Server, 'error' | 'needsLogin'>) {
  if (!error || needsLogin) return null;
  return (
    <Text size="xs" c="var(--mantine-color-error)" lineClamp={2}>
      {error}
    </Text>
  );
}
