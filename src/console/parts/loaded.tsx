import { Alert, Group, Loader } from '@mantine/core';
import type { ReactNode } from 'react';
import { useCell } from '../api/cell.js';
import { isReachable } from '../api/request.js';
import type { Reading } from '../api/use-reply.js';

export function Loaded<Reply>({
  from: { data, error },
  children,
}: {
  from: Reading<Reply>;
  children: (data: Reply) => ReactNode;
}) {
  return (
    <>
      {error && <Alert color="red">{error}</Alert>}
      {data === undefined ? !error && <Waiting /> : children(data)}
    </>
  );
}

export function Waiting() {
  return (
    useCell(isReachable) && (
      <Group justify="center" p="xl" role="progressbar" aria-label="Loading">
        <Loader size="sm" />
      </Group>
    )
  );
}
