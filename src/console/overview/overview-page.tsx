import { Alert, Stack } from '@mantine/core';
import type { Overview } from '../api/replies.js';
import { useReply } from '../api/use-reply.js';
import { Block } from '../parts/block.js';
import { compact, count, counted, duration, money, moneyDecimals, share } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Panel, Stat } from '../parts/panel.js';
import { RangeSwitch, useRange } from '../parts/range-switch.js';
import { meanLatency, sum } from '../parts/series.js';
import { COLORS, TimeChart } from '../parts/time-chart.js';
import { Addresses } from './addresses.js';
import { BackendsTable, ServersTable } from './state-tables.js';

export function OverviewPage() {
  const reading = useReply<Overview>(`/overview?range=${useRange()}`);
  const { data } = reading;
  return (
    <Page title="Overview" about={data ? healthOf(data) : '…'} actions={<RangeSwitch />}>
      <Loaded from={reading}>
        {(overview) => (
          <>
            {overview.configFault && (
              <Alert color="red" title="The configuration file has a fault">
                <Stack gap="xs">
                  The last good configuration stays in force until the file is mended.
                  <Block label="Fault">{overview.configFault}</Block>
                </Stack>
              </Alert>
            )}
            <Totals {...overview} />
            <Charts {...overview} />
            <ServersTable servers={overview.servers} />
            {overview.backends.length > 0 && <BackendsTable backends={overview.backends} />}
            <Addresses {...overview} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function healthOf({ servers, backends }: Overview): string {
  const ailing = [...servers, ...backends].filter(({ state }) =>
    /^(?:failed|unhealthy|restarting|degraded|down)$/.test(state),
  ).length;
  const attention = ailing > 0 ? ` · ${ailing} ${ailing === 1 ? 'needs' : 'need'} attention` : '';
  return `${counted(servers.length, 'server')} and ${counted(backends.length, 'backend')}${attention} `;
}

function Totals({ tools, local, cloud, servers }: Overview) {
  const calls = sum(tools.calls);
  const errors = sum(tools.errors);
  return (
    <div className="stats">
      <Stat
        label="Tool calls"
        value={count(calls)}
        detail={`to ${counted(servers.filter(({ series }) => sum(series.calls) > 0).length, 'server')}`}
      />
      <Stat
        label="Errors"
        value={count(errors)}
        detail={calls > 0 ? `${share(errors, calls)} of calls` : 'no calls yet'}
      />
      <Stat label="Mean latency" value={duration(meanLatency(tools))} detail="of a tool call" />
      <Stat
        label="Model spend"
        value={money(sum([...local.cost_usd, ...cloud.cost_usd]))}
        detail={`on ${counted(sum([...local.calls, ...cloud.calls]), 'call')}`}
      />
    </div>
  );
}

function Charts({ times, tools, local, cloud, backends }: Overview) {
  const mostSpent = Math.max(...cloud.cost_usd.map((cost, index) => cost + (local.cost_usd[index] ?? 0)));
  const noCalls = 'Calls show here once a client uses a tool.';
  return (
    <div className="columns charts">
      <Panel title="Calls">
        <TimeChart
          label="Tool calls over time"
          type="bar"
          times={times}
          format={compact}
          decimals={0}
          empty={noCalls}
          sets={[
            {
              label: 'Other calls',
              color: COLORS.tools,
              values: tools.calls.map((calls, index) => calls - (tools.errors[index] ?? 0)),
            },
            { label: 'Errors', color: COLORS.errors, values: tools.errors },
          ]}
        />
      </Panel>
      <Panel title="Latency">
        <TimeChart
          label="Latency over time"
          type="line"
          times={times}
          format={duration}
          decimals={1}
          empty={noCalls}
          sets={[{ label: 'Mean of tool calls', color: COLORS.tools, values: tools.latency_ms }]}
        />
      </Panel>
      <Panel title="Spend">
        <TimeChart
          label="Spend over time"
          type="bar"
          times={times}
          format={money}
          decimals={moneyDecimals(mostSpent)}
          empty={backends.length > 0 ? 'No model call has had a cost.' : 'No model backend is set up.'}
          sets={[
            { label: 'Cloud', color: COLORS.cloud, values: cloud.cost_usd },
            { label: 'Local', color: COLORS.local, values: local.cost_usd },
          ]}
        />
      </Panel>
    </div>
  );
}
