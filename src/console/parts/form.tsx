import { Alert, Button, Group, Stack } from '@mantine/core';
import { useState, type ReactNode, type SyntheticEvent } from 'react';
import { messageOf } from '../api/request.js';

interface Props {
  submit: string;
  /** What it throws is shown above the button. */
  act: () => Promise<unknown>;
  isGrave?: boolean | undefined;
  /** Other buttons. */
  beside?: ReactNode;
  children: ReactNode;
}

export function Form({ submit, act, isGrave, beside, children }: Props) {
  const [progress, setProgress] = useState<'idle' | 'busy' | { fault: string }>('idle');
  const onSubmit = (event: SyntheticEvent) => {
    event.preventDefault();
    setProgress('busy');
    act().then(
      () => setProgress('idle'),
      (error: unknown) => setProgress({ fault: messageOf(error) }),
    );
  };
  return (
    <form onSubmit={onSubmit}>
      <Stack gap="sm">
        {children}
        {typeof progress === 'object' && <Alert color="red">{progress.fault}</Alert>}
        <Group justify="flex-end" gap="xs">
          {beside}
          <Button type="submit" color={isGrave ? 'red' : undefined} loading={progress === 'busy'}>
            {submit}
          </Button>
        </Group>
      </Stack>
    </form>
  );
}
