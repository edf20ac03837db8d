import { Paper, Stack, Text } from '@mantine/core';
import type { Models, Overview, UsageReport } from '../api/replies.js';
import { at } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { Block } from '../parts/block.js';
import { DataTable } from '../parts/data-table.js';
import { compact, count, counted, money, NONE, share } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Aside, Empty, Panel, Stat } from '../parts/panel.js';
import { RangeSwitch, useRange } from '../parts/range-switch.js';
import { StateBadge } from '../parts/state-badge.js';
import { COLORS, TimeChart } from '../parts/time-chart.js';
import { ExplainBox } from './explain-box.js';
import { Budgets, Layers } from './meters.js';

const EXAMPLE = "llm:\n  backends:\n    small: { provider: ollama, model: 'qwen3:4b', tier: local }";
/** Each reading sums the period's records. */
const PAUSE = 3000;

export function ModelsPage() {
  const reading = useReply<Models>('/models');
  const overview = useReply<Overview>(`/overview?range=${useRange()}`, PAUSE);
  return (
    <Page title="Models" about="Where prompts go, and what they cost." actions={<RangeSwitch />}>
      <Loaded from={reading}>
        {(models) =>
          models.backends.length > 0 ? (
            <Loaded from={overview}>{(history) => <Routing {...models} history={history} />}</Loaded>
          ) : (
            <Paper withBorder p="md">
              <Stack gap={0} maw={560} mx="auto" pb="lg">
                <Empty title="No model backend">
                  Add one to the configuration file, and prompts are routed between local and cloud models.
                </Empty>
                <Block label="Example">{EXAMPLE}</Block>
              </Stack>
            </Paper>
          )
        }
      </Loaded>
    </Page>
  );
}

function Routing({ backends, budgets, history: { times, local, cloud } }: Models & { history: Overview }) {
  // From the chart's first bucket, so that the totals agree with it and with the overview.
  const report = useReply<UsageReport>(at`/reports/usage?since=${times[0] ?? ''}`, PAUSE);
  return (
    <Loaded from={report}>
      {({ router, llm }) => (
        <>
          <Totals router={router} llm={llm} />
          <div className="columns">
            <Panel title="Local against cloud">
              <TimeChart
                label="Model calls over time"
                type="bar"
                times={times}
                format={compact}
                decimals={0}
                empty="Calls show here once a client asks a model."
                sets={[
                  { label: 'Local calls', color: COLORS.local, values: local.calls },
                  { label: 'Cloud calls', color: COLORS.cloud, values: cloud.calls },
                ]}
              />
            </Panel>
            <Layers {...router} />
          </div>
          <div className="columns">
            <ExplainBox />
            <Budgets budgets={budgets} />
          </div>
          <Backends backends={backends} llm={llm} />
        </>
      )}
    </Loaded>
  );
}

function Totals({ router, llm }: UsageReport) {
  return (
    <div className="stats">
      <Stat
        label="Kept local"
        value={share(router.routed_local, router.total_mix_requests)}
        detail={`${count(router.routed_local)} local, ${count(router.routed_cloud)} cloud`}
      />
      <Stat
        label="Spent"
        value={money(llm.known_cost_usd)}
        detail={
          llm.unpriced_requests > 0
            ? `and ${counted(llm.unpriced_requests, 'call')} with no price`
            : `on ${compact(llm.input_tokens + llm.output_tokens)} tokens`
        }
      />
      <Stat
        label="Saved"
        value={llm.saved_usd === null ? NONE : money(llm.saved_usd)}
        detail={llm.saved_usd === null ? 'needs a cloud backend’s price' : 'against cloud prices'}
      />
      <Stat
        label="Failovers"
        value={count(router.failovers)}
        detail={`${count(router.escalations)} escalated, ${count(router.failed)} failed`}
      />
    </div>
  );
}

function Backends({ backends, llm }: Pick<Models, 'backends'> & Pick<UsageReport, 'llm'>) {
  const spends = new Map(Object.entries(llm.by_backend));
  return (
    <Panel title="Backends">
      <DataTable
        label="Backends"
        rows={backends.map((backend) => ({ ...backend, spend: spends.get(backend.name) }))}
        keyOf={({ name }) => name}
        empty={null}
        columns={[
          {
            title: 'Name',
            cell: ({ name, provider, model, error }) => (
              <>
                <Text inherit fw={500}>
                  {name}
                </Text>
                <Aside lines={2}>{error ?? `${provider} · ${model}`}</Aside>
              </>
            ),
          },
          { title: 'State', kind: 'label', cell: ({ state }) => <StateBadge state={state} /> },
          { title: 'Tier', kind: 'label', wide: true, cell: ({ tier }) => tier },
          { title: 'Answers', kind: 'figure', wide: true, cell: ({ spend }) => count(spend?.requests ?? 0) },
          { title: 'Failures', kind: 'figure', wide: true, cell: ({ spend }) => count(spend?.failures ?? 0) },
          {
            title: 'Tokens',
            kind: 'figure',
            wide: true,
            cell: ({ spend }) => compact(spend ? spend.input_tokens + spend.output_tokens : 0),
          },
          {
            title: 'Spend',
            kind: 'figure',
            cell: ({ spend }) => (spend?.unpriced_requests ? 'Unknown' : money(spend?.known_cost_usd ?? 0)),
          },
        ]}
      />
    </Panel>
  );
}
