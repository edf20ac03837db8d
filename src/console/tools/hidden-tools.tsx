import type { Tools } from '../api/replies.js';
import { ActionButton } from '../parts/action-button.js';
import { DataTable } from '../parts/data-table.js';
import { counted } from '../parts/format.js';
import { Panel } from '../parts/panel.js';
import { usePages } from '../parts/use-pages.js';
import { setHidden } from './tool-choice.js';

export function HiddenTools({ hidden }: Pick<Tools, 'hidden'>) {
  const { rows, turner } = usePages(hidden, 10);
  return (
    <Panel
      title="Hidden tools"
      aside={
        <ActionButton done={`${counted(hidden.length, 'tool')} shown again.`} act={() => setHidden(false, hidden)}>
          Show all
        </ActionButton>
      }
    >
      <DataTable
        label="Hidden tools"
        rows={rows}
        keyOf={({ server, tool }) => `${server}/${tool}`}
        empty={null}
        columns={[
          { title: 'Tool', cell: ({ tool }) => tool },
          { title: 'Server', cell: ({ server }) => server },
          {
            title: 'Actions',
            kind: 'actions',
            cell: (each) => (
              <ActionButton
                aria-label={`Show ${each.tool}`}
                done={`${each.tool} is shown again.`}
                act={() => setHidden(false, [each])}
              >
                Show
              </ActionButton>
            ),
          },
        ]}
      />
      {turner}
    </Panel>
  );
}
