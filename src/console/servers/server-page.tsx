import { Alert, Group, Stack, Text } from '@mantine/core';
import type { Server, Servers } from '../api/replies.js';
import { at, send } from '../api/request.js';
import { useReply } from '../api/use-reply.js';
import { Block } from '../parts/block.js';
import { CopyLine } from '../parts/copy-line.js';
import { ConfirmButton } from '../parts/dialog-button.js';
import { counted } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Empty, Panel } from '../parts/panel.js';
import { StateBadge } from '../parts/state-badge.js';
import { HealthHistory, LiveOutput } from './log-panels.js';
import { PinChangesPanel } from './pin-changes-panel.js';
import { ServerActions } from './server-actions.js';

export function ServerPage({ name }: { name: string }) {
  const reading = useReply<Servers>('/servers');
  const server = reading.data?.servers.find((each) => each.name === name);
  const remove = () => send('DELETE', at`/servers/${name}`).then(() => location.assign('#/servers'));
  return (
    <Page
      title={name}
      parent={{ label: 'Servers', href: '#/servers' }}
      about={
        server && (
          <Group gap="xs">
            <StateBadge {...server} />
            {counted(server.tools, 'tool')}
            {server.revision && ` · MCP ${server.revision}`}
          </Group>
        )
      }
      actions={
        server && (
          <>
            <ServerActions {...server} />
            <ConfirmButton label="Remove" title={`Remove ${name}?`} done={`Removed ${name}.`} act={remove}>
              Its entry is deleted from the configuration file. To keep the entry, disable the server instead.
            </ConfirmButton>
          </>
        )
      }
    >
      <Loaded from={reading}>
        {() =>
          server ? (
            <Details {...server} />
          ) : (
            <Empty title="There is no such server">It may have been renamed or removed.</Empty>
          )
        }
      </Loaded>
    </Page>
  );
}

function Details({ name, state, error, needsLogin, command, url, endpoint }: Server) {
  const target = url ?? command;
  return (
    <>
      {error && (
        <Alert color={state === 'failed' && !needsLogin ? 'red' : 'yellow'} style={{ whiteSpace: 'pre-wrap' }}>
          {needsLogin ? 'Its tools can be used once you sign in to it.' : error}
        </Alert>
      )}
      <PinChangesPanel server={name} />
      <LiveOutput name={name} />
      <div className="columns">
        <HealthHistory name={name} />
        <Panel title="Connection">
          <Stack gap={6}>
            <Text size="sm">For a client that wants this server alone</Text>
            <CopyLine label="server's MCP address" text={endpoint} />
            {target && (
              <>
                <Text size="sm" mt="xs">
                  {url ? 'Its own address' : 'Its command'}
                </Text>
                <Block label={url ? 'Address' : 'Command'}>{target}</Block>
              </>
            )}
          </Stack>
        </Panel>
      </div>
    </>
  );
}
