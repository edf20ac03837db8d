import { Anchor, Paper } from '@mantine/core';
import type { Servers } from '../api/replies.js';
import { at } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { DataTable } from '../parts/data-table.js';
import { DialogButton } from '../parts/dialog-button.js';
import { count } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Aside, Empty } from '../parts/panel.js';
import { StateBadge } from '../parts/state-badge.js';
import { PinChangesPanel } from './pin-changes-panel.js';
import { RegistrySearch } from './registry-search.js';
import { ServerActions } from './server-actions.js';
import { Trouble } from './trouble.js';

export function ServersPage() {
  const reading = useReply<Servers>('/servers');
  return (
    <Page
      title="Servers"
      about="Changes here are written to the configuration file."
      actions={
        <DialogButton label="Add a server" title="Add a server">
          {(close) => <RegistrySearch onAdded={close} />}
        </DialogButton>
      }
    >
      <PinChangesPanel />
      <Paper withBorder px="md" py="xs">
        <Loaded from={reading}>
          {({ servers }) => (
            <DataTable
              label="Servers"
              rows={servers}
              keyOf={({ name }) => name}
              empty={
                <Empty title="No servers yet">
                  Add one from the registry, or bring in your own with “trunkline import”.
                </Empty>
              }
              columns={[
                {
                  title: 'Name',
                  cell: ({ name, error, needsLogin, url, command }) => (
                    <>
                      <Anchor href={at`#/servers/${name}`} inherit fw={500}>
                        {name}
                      </Anchor>
                      <Aside lines={1}>{url ?? command}</Aside>
                      <Trouble error={error} needsLogin={needsLogin} />
                    </>
                  ),
                },
                { title: 'State', kind: 'label', cell: (server) => <StateBadge {...server} /> },
                { title: 'Tools', kind: 'figure', wide: true, cell: ({ tools }) => count(tools) },
                {
                  title: 'Actions',
                  kind: 'actions',
                  wide: true,
                  width: 280,
                  cell: (server) => <ServerActions {...server} />,
                },
              ]}
            />
          )}
        </Loaded>
      </Paper>
    </Page>
  );
}
