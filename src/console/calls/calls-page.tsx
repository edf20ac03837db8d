import { Button, Checkbox, Group, Paper, Text, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useState } from 'react';
import type { Calls } from '../api/replies.js';
import { useReply } from '../api/use-reply.js';
import { DataTable, type Column } from '../parts/data-table.js';
import { bytes, duration, moment } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Empty } from '../parts/panel.js';
import { StateBadge } from '../parts/state-badge.js';
import { ToolName } from '../parts/tool-name.js';
import { usePages } from '../parts/use-pages.js';

const KEPT = 500;

const COLUMNS: Column<Calls['calls'][number]>[] = [
  { title: 'When', kind: 'label', wide: true, width: '14%', cell: ({ at }) => moment(at) },
  {
    title: 'Call',
    cell: ({ method, tool, at, latency_ms }) => (
      <>
        <ToolName name={method === 'tools/call' ? tool : `${method} ${tool}`} />
        <Text size="xs" c="dimmed" hiddenFrom="sm">
          {moment(at)} · {duration(latency_ms)}
        </Text>
      </>
    ),
  },
  { title: 'Caller', wide: true, width: '18%', cell: ({ caller }) => caller },
  { title: 'Outcome', kind: 'label', width: '12%', cell: ({ outcome }) => <StateBadge state={outcome} /> },
  { title: 'Latency', kind: 'figure', wide: true, width: '9%', cell: ({ latency_ms }) => duration(latency_ms) },
  { title: 'Reply', kind: 'figure', wide: true, width: '9%', cell: ({ response_bytes }) => bytes(response_bytes) },
];

export function CallsPage() {
  const live = useReply<Calls>(`/calls?limit=${KEPT}`);
  const [held, hold] = useState<Calls>();
  const [search, setSearch] = useInputState('');
  const [onlyErrors, setOnlyErrors] = useInputState(false);
  const all = (held ?? live.data)?.calls ?? [];
  const wanted = all.filter(
    ({ tool, server, caller, outcome }) =>
      (!onlyErrors || outcome.endsWith('error')) &&
      `${tool} ${server} ${caller}`.toLowerCase().includes(search.trim().toLowerCase()),
  );
  const { rows, turner } = usePages(wanted, 50, `${search} ${String(onlyErrors)}`);
  return (
    <Page
      title="Calls"
      about={`The latest ${KEPT}, ${held ? 'paused' : 'live'}. Arguments and results are never recorded.`}
      actions={
        <Button variant="default" onClick={() => hold(held ? undefined : live.data)}>
          {held ? 'Resume' : 'Pause'}
        </Button>
      }
    >
      <Paper withBorder p="md">
        <Group mb="xs">
          <TextInput
            type="search"
            aria-label="Filter calls"
            placeholder="Filter by tool, server or caller"
            flex="1 1 16rem"
            value={search}
            onChange={setSearch}
          />
          <Checkbox label="Errors only" checked={onlyErrors} onChange={setOnlyErrors} />
        </Group>
        <Loaded from={live}>
          {() => (
            <DataTable
              label="Calls"
              rows={rows}
              columns={COLUMNS}
              keyOf={(_, index) => index}
              empty={
                all.length > 0 ? (
                  <Empty title="No call matches">The filter looks at the latest {KEPT} calls.</Empty>
                ) : (
                  <Empty title="No calls yet">Connect a client, or try a tool on the Tools page.</Empty>
                )
              }
            />
          )}
        </Loaded>
        {turner}
      </Paper>
    </Page>
  );
}
