import { Anchor, Text } from '@mantine/core';
import type { Overview, Series } from '../api/replies.js';
import { at } from '../api/request.js';
import { DataTable, type Column } from '../parts/data-table.js';
import { count, duration, money } from '../parts/format.js';
import { Aside, Empty, Panel } from '../parts/panel.js';
import { meanLatency, sum } from '../parts/series.js';
import { StateBadge } from '../parts/state-badge.js';
import { Trouble } from '../servers/trouble.js';
import { Sparkline } from './sparkline.js';

const USE: Column<{ state: string; series: Series }>[] = [
  { title: 'State', kind: 'label', width: '15%', cell: (row) => <StateBadge {...row} /> },
  { title: 'Activity', kind: 'label', wide: true, width: 150, cell: ({ series }) => <Sparkline {...series} /> },
  { title: 'Calls', kind: 'figure', width: '9%', cell: ({ series }) => count(sum(series.calls)) },
  { title: 'Errors', kind: 'figure', wide: true, width: '9%', cell: ({ series }) => count(sum(series.errors)) },
  { title: 'Latency', kind: 'figure', wide: true, width: '9%', cell: ({ series }) => duration(meanLatency(series)) },
];

export function ServersTable({ servers }: Pick<Overview, 'servers'>) {
  return (
    <Panel title="Servers">
      <DataTable
        label="Servers"
        rows={servers}
        keyOf={({ name }) => name}
        empty={
          <Empty title="No servers yet">
            <Anchor href="#/servers" inherit underline="always">
              Add one from the registry
            </Anchor>
            , or bring in your own with “trunkline import”.
          </Empty>
        }
        columns={[
          {
            title: 'Name',
            cell: ({ name, error, needsLogin }) => (
              <>
                <Anchor href={at`#/servers/${name}`} inherit fw={500}>
                  {name}
                </Anchor>
                <Trouble error={error} needsLogin={needsLogin} />
              </>
            ),
          },
          ...USE,
          { title: 'Tools', kind: 'figure', wide: true, width: '9%', cell: ({ tools }) => count(tools) },
        ]}
      />
    </Panel>
  );
}

export function BackendsTable({ backends }: Pick<Overview, 'backends'>) {
  return (
    <Panel title="Model backends">
      <DataTable
        label="Model backends"
        rows={backends}
        keyOf={({ name }) => name}
        empty={null}
        columns={[
          {
            title: 'Name',
            cell: ({ name, tier, model, error }) => (
              <>
                <Text inherit fw={500}>
                  {name}
                </Text>
                <Aside lines={1}>
                  {tier} · {model}
                </Aside>
                <Trouble error={error} />
              </>
            ),
          },
          ...USE,
          {
            title: 'Spend',
            kind: 'figure',
            wide: true,
            width: '9%',
            cell: ({ series }) => money(sum(series.cost_usd)),
          },
        ]}
      />
    </Panel>
  );
}
