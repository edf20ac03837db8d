import { Anchor, Group, Stack, Text, Title } from '@mantine/core';
import { useDocumentTitle } from '@mantine/hooks';
import { useEffect, useRef, type ReactNode } from 'react';

interface Props {
  title: string;
  about?: ReactNode;
  parent?: { label: string; href: string };
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, about, parent, actions, children }: Props) {
  const heading = useRef<HTMLHeadingElement>(null);
  useDocumentTitle(`${title} · Trunkline`);
  // No document loads, so nothing else takes the keyboard and a screen reader to the new page.
  useEffect(() => {
    heading.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, []);
  return (
    <Stack>
      <Group justify="space-between" align="flex-end" gap="sm">
        <div>
          {parent && (
            <Anchor href={parent.href} size="sm">
              ← {parent.label}
            </Anchor>
          )}
          <Title order={1} ref={heading} tabIndex={-1}>
            {title}
          </Title>
          {about && (
            <Text component="div" c="dimmed" size="sm" mt={2}>
              {about}
            </Text>
          )}
        </div>
        {actions && <Group gap="xs">{actions}</Group>}
      </Group>
      {children}
    </Stack>
  );
}
