import { Button, Group } from '@mantine/core';
import { useClipboard } from '@mantine/hooks';
import { Block } from './block.js';

export function CopyLine({ label, text }: { label: string; text: string }) {
  const { copy, copied } = useClipboard();
  return (
    <Group gap="xs" wrap="nowrap">
      <Block label={label} style={{ flex: 1, userSelect: 'all' }}>
        {text}
      </Block>
      {/* Plain HTTP on another host has no clipboard. */}
      {isSecureContext && (
        <Button variant="default" size="xs" h={40} aria-label={`Copy the ${label}`} onClick={() => copy(text)}>
          {copied ? 'Copied' : 'Copy'}
        </Button>
      )}
    </Group>
  );
}
