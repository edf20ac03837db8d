import { EmptyState, Group, Paper, Text, Title } from '@mantine/core';
import type { ReactNode } from 'react';

export function Panel({ title, aside, children }: { title: string; aside?: ReactNode; children: ReactNode }) {
  return (
    <Paper component="section" aria-label={title} withBorder p="md">
      <Group justify="space-between" gap="xs" mb="xs">
        <Title order={2}>{title}</Title>
        {aside}
      </Group>
      {children}
    </Paper>
  );
}

export function Stat({ label, value, detail }: { label: string; value: string; detail: string }) {
  return (
    <Paper role="group" aria-label={label} withBorder p="md">
      <Text size="sm" c="dimmed">
        {label}
      </Text>
      <Text fz={26} fw={650} lh={1.35}>
        {value}
      </Text>
      <Aside>{detail}</Aside>
    </Paper>
  );
}

/** Says why there is nothing, and what would change that. */
export function Empty({ title, children }: { title: string; children: ReactNode }) {
  return <EmptyState size="sm" py="lg" title={title} description={children} />;
}

/** Small print. */
export function Aside({ children, lines }: { children: ReactNode; lines?: number }) {
  return (
    <Text size="xs" c="dimmed" lineClamp={lines}>
      {children}
    </Text>
  );
}
