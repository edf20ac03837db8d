import { Group, Progress, Stack, Text } from '@mantine/core';
import type { Models, UsageReport } from '../api/replies.js';
import { count, inWords, money } from '../parts/format.js';
import { Aside, Empty, Panel } from '../parts/panel.js';

const NEARLY_SPENT = 0.8;

export function Layers({ by_layer, total_mix_requests: total }: UsageReport['router']) {
  return (
    <Panel title="Decisions by layer">
      {total === 0 && (
        <Empty title="No decisions in this period">
          The first layer that is sure of a prompt decides where it goes.
        </Empty>
      )}
      <Stack gap={8}>
        {total > 0 &&
          Object.entries(by_layer).map(([layer, decided]) => (
            <Meter key={layer} label={inWords(layer)} figure={count(decided)} part={decided / total} />
          ))}
      </Stack>
    </Panel>
  );
}

export function Budgets({ budgets }: Pick<Models, 'budgets'>) {
  return (
    <Panel title="Budgets" aside={<Aside>Days and months by UTC</Aside>}>
      {budgets.length === 0 && (
        <Empty title="No budget is set">To cap what is spent, set llm.budgets in the configuration file.</Empty>
      )}
      <Stack gap="sm">
        {budgets.map(({ setting, scope, period, spent_usd, limit_usd }) => {
          const part = limit_usd > 0 ? spent_usd / limit_usd : 1;
          return (
            <Meter
              key={`${setting} ${scope}`}
              label={`${inWords(scope)}, ${/^\d+-\d+$/.test(period) ? 'this month' : 'today'}`}
              figure={`${money(spent_usd)} of ${money(limit_usd)}`}
              part={part}
              color={part >= 1 ? 'red' : part >= NEARLY_SPENT ? 'yellow' : undefined}
            />
          );
        })}
      </Stack>
    </Panel>
  );
}

function Meter({
  label,
  figure,
  part,
  color,
}: {
  label: string;
  figure: string;
  part: number;
  color?: string | undefined;
}) {
  return (
    <div>
      <Group justify="space-between" gap="xs" mb={2}>
        <Text size="xs">{label}</Text>
        <Aside>{figure}</Aside>
      </Group>
      <Progress aria-label={label} size={6} value={Math.min(100, Math.round(part * 100))} color={color} />
    </div>
  );
}
