import { Text } from '@mantine/core';
import type { Audit, Keys } from '../api/replies.js';
import { at, send } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { DataTable, type Column } from '../parts/data-table.js';
import { ConfirmButton, DialogButton } from '../parts/dialog-button.js';
import { inWords, moment } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Aside, Empty, Panel } from '../parts/panel.js';
import { usePages } from '../parts/use-pages.js';
import { KeyForm } from './key-form.js';

const COLUMNS: Column<Keys['keys'][number]>[] = [
  {
    title: 'Name',
    cell: ({ name, kind, scope, expires, expired }) => (
      <>
        <Text inherit fw={500}>
          {name}
        </Text>
        <Aside>
          {inWords(kind)} for {scope}
        </Aside>
        {expires && (
          <Text size="xs" hiddenFrom="sm">
            {expired ? 'Expired' : `Expires ${moment(expires)}`}
          </Text>
        )}
      </>
    ),
  },
  { title: 'Made', kind: 'label', wide: true, width: '22%', cell: ({ created }) => moment(created) },
  {
    title: 'Expires',
    kind: 'label',
    wide: true,
    width: '22%',
    cell: ({ expires, expired }) => (expired ? 'Expired' : expires ? moment(expires) : 'Never'),
  },
  {
    title: 'Actions',
    kind: 'actions',
    width: 90,
    cell: ({ name }) => (
      <ConfirmButton
        label="Revoke"
        aria-label={`Revoke ${name}`}
        title={`Revoke ${name}?`}
        done={`Revoked ${name}.`}
        act={() => send('DELETE', at`/keys/${name}`)}
      >
        Whoever uses it loses access at once. This cannot be undone.
      </ConfirmButton>
    ),
  },
];

export function AccessPage() {
  const reading = useReply<Keys>('/keys');
  const table = { columns: COLUMNS, keyOf: ({ kind, name }: Keys['keys'][number]) => `${kind} ${name}` };
  return (
    <Page
      title="Access"
      about="Who may use this gateway, and what they have changed."
      actions={
        <DialogButton label="Make a key" title="Make a key">
          {(close) => <KeyForm groups={reading.data?.groups ?? []} onDone={close} />}
        </DialogButton>
      }
    >
      <Loaded from={reading}>
        {({ keys }) => (
          <>
            <Panel title="Keys">
              <DataTable
                {...table}
                label="Keys"
                rows={keys.filter(({ kind }) => kind !== 'OAuth')}
                empty={<Empty title="No keys">A client on another machine needs one.</Empty>}
              />
            </Panel>
            <Panel title="OAuth grants">
              <DataTable
                {...table}
                label="OAuth grants"
                rows={keys.filter(({ kind }) => kind === 'OAuth')}
                empty={<Empty title="No grants">A client that signs in through your public address shows here.</Empty>}
              />
            </Panel>
          </>
        )}
      </Loaded>
      <AuditLog />
    </Page>
  );
}

function AuditLog() {
  const reading = useReply<Audit>('/audit?limit=200');
  const { rows, turner } = usePages(reading.data?.entries.toReversed() ?? [], 15);
  const detailsOf = (entry: object) =>
    Object.entries(entry)
      .flatMap(([name, value]) => (name === 'at' || name === 'event' ? [] : `${name}: ${String(value)}`))
      .join(' · ');
  return (
    <Panel title="Audit log" aside={<Aside>Newest first</Aside>}>
      <Loaded from={reading}>
        {() => (
          <DataTable
            label="Audit log"
            rows={rows}
            keyOf={(_, index) => index}
            empty={<Empty title="Nothing yet">Sign-ins, refusals and changes are noted here.</Empty>}
            columns={[
              {
                title: 'Event',
                cell: (entry) => (
                  <>
                    {inWords(entry.event)}
                    <Aside>{detailsOf(entry)}</Aside>
                  </>
                ),
              },
              { title: 'When', kind: 'figure', cell: (entry) => moment(entry.at) },
            ]}
          />
        )}
      </Loaded>
      {turner}
    </Panel>
  );
}
