import { Button, Group } from '@mantine/core';
import { useState } from 'react';
import { count } from './format.js';
import { Aside } from './panel.js';

/** One page of a long list, and the buttons that turn it. A new `subject` goes back to the first. */
export function usePages<Row>(all: readonly Row[], size: number, subject = '') {
  const [wanted, setWanted] = useState({ page: 0, subject });
  const last = Math.max(0, Math.ceil(all.length / size) - 1);
  const page = wanted.subject === subject ? Math.min(wanted.page, last) : 0;
  const rows = all.slice(page * size, (page + 1) * size);
  const turner = last > 0 && (
    <Group justify="flex-end" gap="xs" mt="sm">
      <Aside>
        {count(page * size + 1)}–{count(page * size + rows.length)} of {count(all.length)}
      </Aside>
      <Button variant="default" size="xs" disabled={page === 0} onClick={() => setWanted({ page: page - 1, subject })}>
        Previous
      </Button>
      <Button
        variant="default"
        size="xs"
        disabled={page === last}
        onClick={() => setWanted({ page: page + 1, subject })}
      >
        Next
      </Button>
    </Group>
  );
  return { rows, turner };
}
