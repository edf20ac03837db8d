import { Group, Stack, Text } from '@mantine/core';
import type { PinChanges } from '../api/replies.js';
import { send } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { ActionButton } from '../parts/action-button.js';
import { Diff } from '../parts/block.js';
import { counted } from '../parts/format.js';
import { Aside, Panel } from '../parts/panel.js';

const SHOWN = 20;

/** Takes no room unless something waits. */
export function PinChangesPanel({ server }: { server?: string }) {
  const changes =
    useReply<PinChanges>('/pins').data?.changes.filter((each) => (server ?? each.server) === each.server) ?? [];
  if (changes.length === 0) return null;
  return (
    <Panel title="Changed tools" aside={<Aside>{counted(changes.length, 'change')} to review</Aside>}>
      <Aside>A model follows what a tool’s definition says. Read what has changed before you approve it.</Aside>
      {changes.slice(0, SHOWN).map(({ name, diff, digest }) => (
        <Stack key={name + digest} gap="xs" className="row">
          <Group justify="space-between" wrap="nowrap">
            <Text size="sm" fw={500}>
              {name}
            </Text>
            <ActionButton
              variant="filled"
              flex="none"
              aria-label={`Approve ${name}`}
              done={`Approved ${name}.`}
              act={() => send('POST', '/pins/approve', { name, digest })}
            >
              Approve
            </ActionButton>
          </Group>
          <Diff label={`Changes to ${name}`} patch={diff} />
        </Stack>
      ))}
    </Panel>
  );
}
