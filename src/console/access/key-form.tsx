import { Button, Checkbox, Group, NativeSelect, Stack, Text, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useState } from 'react';
import type { NewKey } from '../api/replies.js';
import { send } from '../api/request.js';
import { CopyLine } from '../parts/copy-line.js';
import { Form } from '../parts/form.js';

const REACHES = [
  { value: 'all', label: 'Every tool and model' },
  { value: 'some', label: 'Only what I choose' },
  { value: 'admin', label: 'Everything, as an admin' },
];
const LIFETIMES = [
  { value: 'never', label: 'Never' },
  ...[1, 7, 30, 90, 365].map((days) => ({ value: `${days}d`, label: days === 1 ? 'In a day' : `In ${days} days` })),
];

export function KeyForm({ groups, onDone }: { groups: string[]; onDone: () => void }) {
  const [name, setName] = useInputState('');
  const [reach, setReach] = useInputState('all');
  const [expires, setExpires] = useInputState('never');
  const [chosen, setChosen] = useState<string[]>([]);
  const [globs, setGlobs] = useInputState('');
  const [models, setModels] = useInputState(false);
  const [made, setMade] = useState<NewKey>();

  const make = async () => {
    const tools = globs.split(/[\s,]+/).filter(Boolean);
    // To the API, a key with no limits is one for everything.
    if (reach === 'some' && chosen.length + tools.length === 0 && !models)
      throw new Error('Choose something that the key may use.');
    const claims = reach === 'some' ? { groups: chosen, tools, models } : { admin: reach === 'admin' };
    setMade(await send<NewKey>('POST', '/keys', { name: name.trim(), expires, ...claims }));
  };

  if (made)
    return (
      <Stack gap="sm">
        <Text size="sm">Copy the key of {made.name} now. It is not kept, and cannot be shown again.</Text>
        <CopyLine label="new key" text={made.key} />
        <Button ml="auto" autoFocus onClick={onDone}>
          Done
        </Button>
      </Stack>
    );
  return (
    <Form submit="Make the key" act={make}>
      <TextInput
        label="Name"
        description="Who or what will use it."
        placeholder="laptop"
        required
        data-autofocus
        value={name}
        onChange={setName}
      />
      <NativeSelect
        label="What it may use"
        description={reach === 'admin' && 'An admin can add a server, and so run any command on this machine.'}
        data={REACHES}
        value={reach}
        onChange={setReach}
      />
      {reach === 'some' && (
        <>
          {groups.length > 0 && (
            <Checkbox.Group label="Groups" value={chosen} onChange={setChosen}>
              <Group mt={4}>
                {groups.map((group) => (
                  <Checkbox key={group} value={group} label={group} />
                ))}
              </Group>
            </Checkbox.Group>
          )}
          <TextInput
            label="Tools"
            description="Names or globs, with spaces between them."
            placeholder="files__read_*"
            value={globs}
            onChange={setGlobs}
          />
          <Checkbox label="Models" checked={models} onChange={setModels} />
        </>
      )}
      <NativeSelect label="Expires" data={LIFETIMES} value={expires} onChange={setExpires} />
    </Form>
  );
}
