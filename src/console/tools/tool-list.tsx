import { Button, Group, NativeSelect, Paper, Text, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useDeferredValue, useMemo, useState } from 'react';
import { ActionButton } from '../parts/action-button.js';
import { DataTable, type Column } from '../parts/data-table.js';
import { ConfirmButton } from '../parts/dialog-button.js';
import { Dialog } from '../parts/dialog.js';
import { count, counted, NONE } from '../parts/format.js';
import { Aside, Empty } from '../parts/panel.js';
import { ToolName } from '../parts/tool-name.js';
import { usePages } from '../parts/use-pages.js';
import { isOwn, isUnused, matching, ORDERS, setHidden, tokensOf, type ListedTool } from './tool-choice.js';
import { TryTool } from './try-tool.js';

const columns = (onTry: (tool: ListedTool) => void): Column<ListedTool>[] => [
  {
    title: 'Tool',
    cell: (tool) => (
      <>
        <ToolName name={tool.name} />
        <Aside lines={1}>{tool.description}</Aside>
        <Text size="xs" hiddenFrom="sm">
          {counted(tool.tokens, 'token')}
          {!isOwn(tool) && ` · ${counted(tool.calls, 'call')}`}
        </Text>
      </>
    ),
  },
  { title: 'Tokens', kind: 'figure', wide: true, width: 90, cell: ({ tokens }) => count(tokens) },
  { title: 'Calls', kind: 'figure', wide: true, width: 80, cell: (tool) => (isOwn(tool) ? NONE : count(tool.calls)) },
  { title: 'Errors', kind: 'figure', wide: true, width: 80, cell: (tool) => (isOwn(tool) ? NONE : count(tool.errors)) },
  {
    title: 'Actions',
    kind: 'actions',
    width: '1%',
    cell: (tool) => (
      <Group gap={6} justify="flex-end" wrap="nowrap">
        {!isOwn(tool) && (
          <ActionButton aria-label={`Hide ${tool.name}`} done={`Hid ${tool.name}.`} act={() => setHidden(true, [tool])}>
            Hide
          </ActionButton>
        )}
        <Button variant="light" size="xs" aria-label={`Try ${tool.name}`} onClick={() => onTry(tool)}>
          Try
        </Button>
      </Group>
    ),
  },
];

export function ToolList({ tools }: { tools: ListedTool[] }) {
  const [typed, setTyped] = useInputState('');
  const [order, setOrder] = useState<keyof typeof ORDERS>('Most used');
  // Kept here, because a call can move the tool's row to another page.
  const [tried, setTried] = useState<ListedTool>();
  const search = useDeferredValue(typed);
  const found = useMemo(() => matching(tools, search).sort(ORDERS[order]), [tools, search, order]);
  const { rows, turner } = usePages(found, 25, order + search);
  const unused = found.filter(isUnused);
  return (
    <Paper withBorder p="md">
      <Group gap="xs" mb="xs">
        <TextInput
          type="search"
          aria-label="Search tools"
          placeholder="Search tools"
          flex="1 1 16rem"
          value={typed}
          onChange={setTyped}
        />
        <NativeSelect
          aria-label="Order"
          data={Object.keys(ORDERS)}
          value={order}
          onChange={({ target }) => setOrder(target.value as typeof order)}
        />
        <ConfirmButton
          label={`Hide ${count(unused.length)} unused`}
          title="Hide the unused tools?"
          size="sm"
          disabled={unused.length === 0}
          done={`Hid ${counted(unused.length, 'tool')}.`}
          act={() => setHidden(true, unused)}
        >
          No client will see or call the {counted(unused.length, 'tool')} {search && 'in this search '}with no call in
          30 days. That saves about {counted(tokensOf(unused), 'token')} of context. You can show them again on this
          page.
        </ConfirmButton>
      </Group>
      <DataTable
        label="Tools"
        rows={rows}
        columns={columns(setTried)}
        keyOf={({ name }) => name}
        empty={<Empty title="No tool matches">The search looks in names, servers and descriptions.</Empty>}
      />
      {turner}
      <Dialog title={tried?.name} onClose={() => setTried(undefined)}>
        {tried && <TryTool {...tried} />}
      </Dialog>
    </Paper>
  );
}
