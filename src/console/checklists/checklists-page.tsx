import { Anchor, Group, Paper, Progress, Stack } from '@mantine/core';
import type { Checklists } from '../api/replies.js';
import { at } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { DialogButton } from '../parts/dialog-button.js';
import { moment } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Aside, Empty } from '../parts/panel.js';
import { StartForm } from './start-form.js';

export function ChecklistsPage() {
  const reading = useReply<Checklists>('/checklists');
  const { data } = reading;
  return (
    <Page
      title="Checklists"
      about="People and agents tick them off together."
      actions={
        data?.enabled && (
          <DialogButton label="Start a checklist" title="Start a checklist" width="md">
            {() => <StartForm templates={data.templates} />}
          </DialogButton>
        )
      }
    >
      <Loaded from={reading}>
        {({ enabled, checklists }) => (
          <Paper withBorder px="md" pt={4} pb="sm">
            {!enabled && (
              <Empty title="Checklists are off">
                To turn them on, add “checklists: {'{}'}” to the configuration file.
              </Empty>
            )}
            {enabled && checklists.length === 0 && (
              <Empty title="No checklists yet">Start one here, or ask an agent to.</Empty>
            )}
            {checklists.map(({ id, title, done, total, updated }) => (
              <Stack key={id} gap={6} className="row">
                <Anchor href={at`#/checklists/${id}`} fw={500}>
                  {title}
                </Anchor>
                <Progress
                  aria-label={`Progress of ${title}`}
                  size={6}
                  color="teal"
                  value={Math.round((100 * done) / (total || 1))}
                />
                <Group justify="space-between">
                  <Aside>
                    {done} of {total} done
                  </Aside>
                  <Aside>Changed {moment(updated)}</Aside>
                </Group>
              </Stack>
            ))}
          </Paper>
        )}
      </Loaded>
    </Page>
  );
}
