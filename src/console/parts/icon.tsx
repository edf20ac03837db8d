import { Group, Text, ThemeIcon, type GroupProps } from '@mantine/core';

const PATHS = {
  Overview: 'M4 4h6v9H4zM14 4h6v5h-6zM4 17h6v3H4zM14 13h6v7h-6z',
  Servers: 'M4 4h16v6H4zM4 14h16v6H4zM8 7h.1M8 17h.1',
  Tools: 'M3 9h18v11H3zM8 9V5h8v4M3 14h18M12 12.5v3',
  Models: 'M6 6h12v12H6zM10 10h4v4h-4zM10 3v3M14 3v3M10 18v3M14 18v3M3 10h3M3 14h3M18 10h3M18 14h3',
  Checklists: 'M3 7l2 2 4-4M3 17l2 2 4-4M13 7h8M13 17h8',
  Calls: 'M3 12h4l3-7 4 14 3-7h4',
  Access: 'M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3M12 15v1',
  light:
    'M8 12a4 4 0 1 0 8 0 4 4 0 1 0-8 0M12 3v1M12 20v1M3 12h1M20 12h1M5.5 5.5l1 1M17.5 17.5l1 1M5.5 18.5l1-1M17.5 6.5l1-1',
  dark: 'M20 14A8 8 0 1 1 10 4a7 7 0 0 0 10 10z',
  trunk: 'M3 12h18M6 12c7 0 5-7 12-7h3M6 12c7 0 5 7 12 7h3',
};

export function Icon({ name }: { name: keyof typeof PATHS }) {
  return (
    <svg aria-hidden width={18} height={18} viewBox="0 0 24 24" fill="none" stroke="currentColor">
      <path d={PATHS[name]} strokeWidth={1.8} strokeLinecap="round" strokeLinejoin="round" />
    </svg>
  );
}

export function Brand(props: GroupProps) {
  return (
    <Group gap="xs" {...props}>
      <ThemeIcon>
        <Icon name="trunk" />
      </ThemeIcon>
      <Text fw={700} size="lg">
        Trunkline
      </Text>
    </Group>
  );
}
