import { Text } from '@mantine/core';
import { useLayoutEffect, useRef } from 'react';
import type { ServerLog } from '../api/replies.js';
import { at } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { Block } from '../parts/block.js';
import { DataTable } from '../parts/data-table.js';
import { moment } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Aside, Empty, Panel } from '../parts/panel.js';
import { StateBadge } from '../parts/state-badge.js';
import { usePages } from '../parts/use-pages.js';

export function HealthHistory({ name }: { name: string }) {
  const reading = useReply<ServerLog>(at`/servers/${name}/journal?kind=state&limit=20`);
  const { rows, turner } = usePages(reading.data?.entries.toReversed() ?? [], 5, name);
  return (
    <Panel title="Health history">
      <Loaded from={reading}>
        {() => (
          <DataTable
            label="Changes of state"
            rows={rows}
            keyOf={({ id }) => id}
            empty={<Empty title="No history yet">A server whose tools are known starts at its first call.</Empty>}
            columns={[
              { title: 'State', cell: ({ text }) => <Change text={text} /> },
              { title: 'When', kind: 'figure', cell: (entry) => moment(entry.at) },
            ]}
          />
        )}
      </Loaded>
      {turner}
    </Panel>
  );
}

function Change({ text }: { text: string }) {
  const [state = '', ...cause] = text.split(': ');
  return (
    <>
      <StateBadge state={state} />
      {cause.length > 0 && <Aside>{cause.join(': ')}</Aside>}
    </>
  );
}

export function LiveOutput({ name }: { name: string }) {
  const reading = useReply<ServerLog>(at`/servers/${name}/journal?kind=output&limit=300`);
  return (
    <Panel title="Output" aside={<Aside>stderr, live</Aside>}>
      <Loaded from={reading}>
        {({ entries }) =>
          entries.length > 0 ? (
            <Lines entries={entries} />
          ) : (
            <Empty title="No output">What the server writes to stderr shows here.</Empty>
          )
        }
      </Loaded>
    </Panel>
  );
}

/** Follows the end, unless the reader has scrolled away from it. */
function Lines({ entries }: ServerLog) {
  const block = useRef<HTMLPreElement>(null);
  const follows = useRef(true);
  useLayoutEffect(() => {
    if (follows.current) block.current?.scrollTo(0, block.current.scrollHeight);
  }, [entries]);
  return (
    <Block
      label="Lines of output"
      ref={block}
      onScroll={({ currentTarget: box }) => (follows.current = box.scrollHeight - box.scrollTop - box.clientHeight < 8)}
    >
      {entries.map((entry) => (
        <span key={entry.id}>
          <Text span inherit c="dimmed" className="wide" mr="sm">
            {moment(entry.at)}
          </Text>
          {entry.text}
        </span>
      ))}
    </Block>
  );
}
