import { Alert, Button, Group, Stack, Text, TextInput } from '@mantine/core';
import { useDebouncedValue, useInputState } from '@mantine/hooks';
import { useState } from 'react';
import type { RegistryEntry, RegistryEntries } from '../api/replies.js';
import { at } from '../api/request.js';
import { ONCE, useReply } from '../api/use-reply.js';
import { Loaded } from '../parts/loaded.js';
import { Aside, Empty } from '../parts/panel.js';
import { RegistryEntryForm } from './registry-entry-form.js';

export function RegistrySearch({ onAdded }: { onAdded: () => void }) {
  const [words, setWords] = useInputState('');
  const [settled] = useDebouncedValue(words, 250);
  const [chosen, choose] = useState<RegistryEntry>();
  const reading = useReply<RegistryEntries>(at`/registry?q=${settled}`, ONCE);
  if (chosen) return <RegistryEntryForm entry={chosen} onBack={() => choose(undefined)} onAdded={onAdded} />;
  return (
    <Stack gap="xs">
      <TextInput
        type="search"
        aria-label="Search the registry"
        placeholder="Search the registry"
        maxLength={200}
        data-autofocus
        autoFocus
        value={words}
        onChange={setWords}
      />
      <Loaded from={reading}>
        {({ servers, faults }) => (
          <div>
            {faults.map((fault) => (
              <Alert key={fault} color="yellow" mb="xs">
                {fault}
              </Alert>
            ))}
            {servers.length === 0 && <Empty title="Nothing matches">Try fewer words, or the name of a product.</Empty>}
            {servers.map((entry) => (
              <Group key={`${entry.source}/${entry.name}`} className="row" wrap="nowrap">
                <Stack gap={0} flex={1}>
                  <Text size="sm" fw={500}>
                    {entry.title}
                  </Text>
                  <Aside lines={2}>{entry.fault ?? entry.description}</Aside>
                  {entry.source !== 'bundled' && (
                    <Aside>
                      {entry.name}, from {entry.source}
                    </Aside>
                  )}
                </Stack>
                <Button
                  variant="default"
                  size="xs"
                  aria-label={`Choose ${entry.title}`}
                  disabled={entry.fault !== undefined}
                  onClick={() => choose(entry)}
                >
                  Choose
                </Button>
              </Group>
            ))}
          </div>
        )}
      </Loaded>
    </Stack>
  );
}
