import { Badge } from '@mantine/core';
import { inWords } from './format.js';

const STATES = {
  teal: ['ready', 'ok'],
  yellow: ['starting', 'restarting', 'unhealthy', 'degraded', 'needs_sign-in', 'tool_error'],
  red: ['failed', 'down', 'error'],
};

export function StateBadge({ state, needsLogin }: { state: string; needsLogin?: boolean | undefined }) {
  const shown = needsLogin ? 'needs_sign-in' : state;
  const color = Object.entries(STATES).find(([, states]) => states.includes(shown))?.[0] ?? 'gray';
  return (
    <Badge variant="dot" color={color} tt="none" fw={500} miw="max-content">
      {shown === 'ok' ? 'OK' : inWords(shown)}
    </Badge>
  );
}
