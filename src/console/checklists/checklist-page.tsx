import { Group, Progress, Text, TextInput } from '@mantine/core';
import { useState } from 'react';
import type { Checklist } from '../api/replies.js';
import { at, send } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { DialogButton } from '../parts/dialog-button.js';
import { Form } from '../parts/form.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Panel } from '../parts/panel.js';
import { ItemRow } from './item-row.js';

export function ChecklistPage({ id }: { id: string }) {
  const reading = useReply<Checklist>(at`/checklists/${id}`);
  const { data } = reading;
  const details = Object.entries(data?.details ?? {});
  return (
    <Page
      title={data?.title ?? 'Checklist'}
      parent={{ label: 'Checklists', href: '#/checklists' }}
      about={[
        ...details.map(([name, value]) => `${name}: ${value ?? 'not given'}`),
        ...(data?.crew.length ? [`crew: ${data.crew.join(', ')}`] : []),
      ].join(' · ')}
      actions={
        data &&
        details.length > 0 && (
          <DialogButton label="Edit details" title="Details" width="md" variant="default" size="xs">
            {(close) => <DetailsForm checklist={data} onSaved={close} />}
          </DialogButton>
        )
      }
    >
      <Loaded from={reading}>
        {(checklist) => (
          <>
            <Group gap="sm">
              <Progress
                aria-label="Progress"
                color="teal"
                flex={1}
                value={Math.round((100 * checklist.done) / (checklist.total || 1))}
              />
              <Text size="sm" fw={500} aria-live="polite">
                {checklist.done} of {checklist.total} done
              </Text>
            </Group>
            {[...new Set(checklist.items.map(({ section }) => section))].map((section) => (
              <Panel key={section} title={section || 'Items'}>
                {checklist.items
                  .filter((item) => item.section === section)
                  .map((item) => (
                    <ItemRow key={item.name} checklist={checklist} item={item} />
                  ))}
              </Panel>
            ))}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function DetailsForm({ checklist: { id, details }, onSaved }: { checklist: Checklist; onSaved: () => void }) {
  // Only what was typed is sent, so that someone else's change to another detail stands.
  const [typed, setTyped] = useState(new Map<string, string>());
  const save = async () => {
    if (typed.size > 0) await send('PATCH', at`/checklists/${id}`, { details: Object.fromEntries(typed) });
    onSaved();
  };
  return (
    <Form submit="Save" act={save}>
      {Object.entries(details).map(([name, value]) => (
        <TextInput
          key={name}
          label={name}
          value={typed.get(name) ?? value ?? ''}
          onChange={({ target }) => setTyped(new Map(typed).set(name, target.value))}
        />
      ))}
    </Form>
  );
}
