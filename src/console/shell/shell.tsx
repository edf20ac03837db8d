import { ActionIcon, Alert, Anchor, Code, Group, useComputedColorScheme, useMantineColorScheme } from '@mantine/core';
import { AccessPage } from '../access/access-page.js';
import { useCell } from '../api/cell.js';
import { isReachable, send } from '../api/request.js';
import { forgetKey } from '../api/session.js';
import { CallsPage } from '../calls/calls-page.js';
import { ChecklistPage } from '../checklists/checklist-page.js';
import { ChecklistsPage } from '../checklists/checklists-page.js';
import { ModelsPage } from '../models/models-page.js';
import { OverviewPage } from '../overview/overview-page.js';
import { ActionButton } from '../parts/action-button.js';
import { Brand, Icon } from '../parts/icon.js';
import { Page } from '../parts/page.js';
import { ServerPage } from '../servers/server-page.js';
import { ServersPage } from '../servers/servers-page.js';
import { ToolsPage } from '../tools/tools-page.js';
import { PageBoundary } from './page-boundary.js';
import { useRoute } from './use-route.js';

const PAGES = [
  { step: '', label: 'Overview', show: () => <OverviewPage /> },
  { step: 'servers', label: 'Servers', show: (name: string) => (name ? <ServerPage name={name} /> : <ServersPage />) },
  { step: 'tools', label: 'Tools', show: () => <ToolsPage /> },
  { step: 'models', label: 'Models', show: () => <ModelsPage /> },
  {
    step: 'checklists',
    label: 'Checklists',
    show: (id: string) => (id ? <ChecklistPage id={id} /> : <ChecklistsPage />),
  },
  { step: 'calls', label: 'Calls', show: () => <CallsPage /> },
  { step: 'access', label: 'Access', show: () => <AccessPage /> },
] as const;

export function Shell() {
  const [step = '', name = ''] = useRoute();
  const reachable = useCell(isReachable);
  return (
    <div className="shell">
      <header>
        <Brand px="sm" />
        <nav aria-label="Pages">
          {PAGES.map((page) => (
            <a key={page.step} href={`#/${page.step}`} aria-current={page.step === step ? 'page' : undefined}>
              <Icon name={page.label} />
              {page.label}
            </a>
          ))}
        </nav>
        <Group gap="xs" justify="space-between">
          <ActionButton act={signOut}>Sign out</ActionButton>
          <SchemeSwitch />
        </Group>
      </header>
      <main>
        {!reachable && (
          <Alert color="red" title="The gateway cannot be reached" mb="md" pos="sticky" top={8} style={{ zIndex: 50 }}>
            What you see may be out of date. Check that <Code>trunkline serve</Code> is running. This page keeps trying.
          </Alert>
        )}
        <PageBoundary key={`${step}/${name}`}>
          {PAGES.find((page) => page.step === step)?.show(name) ?? (
            <Page title="There is no such page">
              <Anchor href="#/">Go to the overview</Anchor>
            </Page>
          )}
        </PageBoundary>
      </main>
    </div>
  );
}

/** The browser forgets the key even where the gateway cannot be told. */
async function signOut(): Promise<undefined> {
  await send('POST', '/sign-out').finally(forgetKey);
}

function SchemeSwitch() {
  // To stop transitions Mantine writes `innerHTML`, which the content security policy forbids.
  const { setColorScheme } = useMantineColorScheme({ keepTransitions: true });
  const other = useComputedColorScheme() === 'dark' ? 'light' : 'dark';
  return (
    <ActionIcon variant="default" size={30} aria-label={`Use the ${other} theme`} onClick={() => setColorScheme(other)}>
      <Icon name={other} />
    </ActionIcon>
  );
}
