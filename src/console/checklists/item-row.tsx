import { Checkbox, Group, NativeSelect, Stack, Text, Textarea } from '@mantine/core';
import { useEffect, useState } from 'react';
import type { Checklist } from '../api/replies.js';
import { at, messageOf, send } from '../api/request.js';
import { ActionButton } from '../parts/action-button.js';
import { DialogButton } from '../parts/dialog-button.js';
import { Form } from '../parts/form.js';
import { moment } from '../parts/format.js';
import { OutsideLink } from '../parts/outside-link.js';
import { Aside } from '../parts/panel.js';
import { notify } from '../shell/notice.js';

interface Props {
  checklist: Checklist;
  item: Checklist['items'][number];
}

interface Change {
  checked?: boolean;
  note?: string;
  assignee?: string | null;
}

const update = ({ checklist, item }: Props, change: Change) =>
  send('PATCH', at`/checklists/${checklist.id}`, {
    updates: [{ item: item.name, section: item.section || undefined, ...change }],
  });

export function ItemRow(props: Props) {
  const { checklist, item } = props;
  // On a phone's connection a tick must show before the gateway has answered.
  const [hoped, setHoped] = useState<{ checked: boolean; isSent: boolean }>();
  useEffect(() => setHoped((now) => (now?.isSent ? undefined : now)), [checklist]);
  const tick = (checked: boolean) => {
    setHoped({ checked, isSent: false });
    update(props, { checked }).then(
      () => setHoped({ checked, isSent: true }),
      (error: unknown) => {
        setHoped(undefined);
        notify(messageOf(error), 'fault');
      },
    );
  };
  if (hoped?.isSent && hoped.checked === item.checked) setHoped(undefined);

  const needsProof = item.verify && !item.checked;
  const facts = [
    item.value === undefined ? '' : `Value: ${String(item.value)}`,
    item.assignee && `For ${item.assignee}`,
    item.checkedAt
      ? `Checked by ${item.checkedBy?.replace(/^console:.*/, 'the console') ?? 'someone'}, ${moment(item.checkedAt)}`
      : item.after && `After ${item.after.join(', ')}`,
    needsProof && 'Needs its test',
  ].filter(Boolean);
  return (
    <Group className="row" gap="xs" wrap="nowrap" align="flex-start">
      <Stack gap={2} flex={1}>
        <Checkbox
          size="md"
          color="teal"
          label={item.name}
          checked={hoped?.checked ?? item.checked}
          disabled={needsProof}
          onChange={({ target }) => tick(target.checked)}
        />
        <Stack gap={2} pl={36}>
          {facts.length > 0 && <Aside>{facts.join(' · ')}</Aside>}
          {item.note && (
            <Text size="sm" style={{ whiteSpace: 'pre-line' }}>
              {item.note}
            </Text>
          )}
          {item.photos?.map((url, index) => (
            <OutsideLink key={index} url={url}>{`Photo ${index + 1}`}</OutsideLink>
          ))}
        </Stack>
      </Stack>
      {needsProof && (
        <ActionButton
          variant="light"
          aria-label={`Verify ${item.name}`}
          act={() =>
            send('POST', at`/checklists/${checklist.id}/verify`, {
              item: item.section ? `${item.section}/${item.name}` : item.name,
            })
          }
        >
          Verify
        </ActionButton>
      )}
      <DialogButton
        label="Note"
        aria-label={`Note on ${item.name}`}
        title={item.name}
        width="md"
        variant="default"
        size="xs"
      >
        {(close) => <NoteForm {...props} onSaved={close} />}
      </DialogButton>
    </Group>
  );
}

function NoteForm({ onSaved, ...props }: Props & { onSaved: () => void }) {
  const { checklist, item } = props;
  const [change, setChange] = useState<Change>({});
  const { note = item.note, assignee = item.assignee } = change;
  const save = async () => {
    if (Object.keys(change).length > 0) await update(props, change);
    onSaved();
  };
  return (
    <Form submit="Save" act={save}>
      <Textarea
        label="Note"
        rows={3}
        data-autofocus
        value={note ?? ''}
        onChange={({ target }) => setChange({ ...change, note: target.value })}
      />
      {checklist.crew.length > 0 && (
        <NativeSelect
          label="Assigned to"
          data={[{ value: '', label: 'Nobody' }, ...checklist.crew]}
          value={assignee ?? ''}
          onChange={({ target }) => setChange({ ...change, assignee: target.value || null })}
        />
      )}
    </Form>
  );
}
