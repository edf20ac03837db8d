import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { click, expectAccessible, html, MARKED, markedServer, panel, rowOf, sees } from './set-up.js';

export function serverTests(shared) {
  const configured = () => parse(readFileSync(shared.here.configFile, 'utf8'));

  test('a changed tool is shown as a diff, and approved', async () => {
    const config = configured();
    config.mcpServers[MARKED] = markedServer(html('changed'));
    writeFileSync(shared.here.configFile, JSON.stringify(config));
    const page = await shared.open('servers');
    await sees(page.locator('.added'), html('changed'));
    await sees(page.locator('.removed'), html('description'));
    await expectAccessible(page);
    await click(page, 'Approve marked__form');
    await panel(page, 'Changed tools').waitFor({ state: 'detached' });
  });

  test("a server's output and history are live, and it can be restarted, disabled and enabled", async () => {
    const page = await shared.open('servers');
    await page.getByRole('link', { name: MARKED }).click();
    await page.getByRole('heading', { name: MARKED }).waitFor();
    await shared.crash();
    await sees(panel(page, 'Output'), html('stderr'));
    await sees(panel(page, 'Health history'), /code 3/);
    await expectAccessible(page);

    await click(page, `Restart ${MARKED}`);
    await sees(page.getByRole('status'), `Restarted ${MARKED}.`);
    await click(page, `Disable ${MARKED}`);
    await sees(page, /^Disabled$/);
    expect(configured().mcpServers[MARKED].disabled).toBe(true);
    await click(page, `Enable ${MARKED}`);
    await sees(page.getByRole('status'), `Enabled ${MARKED}.`);
    expect(configured().mcpServers[MARKED].disabled).toBeFalsy();
  });

  test('the registry shows the exact command first, and a server is added and removed', async () => {
    const page = await shared.open('servers');
    const dialog = page.getByRole('dialog');
    await click(page, 'Add a server');
    await click(dialog, 'Choose Filesystem');
    await dialog.getByLabel('folder').fill('/my notes');
    await click(dialog, 'Review');
    await sees(dialog.getByRole('group', { name: 'Command' }), /^npx .*server-filesystem@\S+ '\/my notes'$/);
    await expectAccessible(page);
    await dialog.getByLabel('folder').fill('/other');
    await dialog.getByRole('button', { name: 'Review' }).waitFor();
    expect(configured().mcpServers).not.toHaveProperty('filesystem');

    await click(dialog, 'Back');
    await dialog.getByRole('searchbox').fill('zebra');
    await click(dialog, `Choose ${html('Zebra')}`);
    await sees(dialog, html('offer'));
    expect(await dialog.locator('a, [data-planted]').count()).toBe(0);
    await click(dialog, 'Review');
    await sees(dialog.getByRole('group', { name: 'Command' }), shared.remote.url);
    await click(dialog, 'Add zebra');
    await sees(rowOf(page, 'zebra'), 'Ready');

    await page.getByRole('link', { name: 'zebra' }).click();
    await click(page, 'Remove');
    await click(dialog, 'Remove');
    await page.getByRole('heading', { name: 'Servers' }).waitFor();
    expect(configured().mcpServers).not.toHaveProperty('zebra');
  });

  test('signing in to a server leads there and back', async () => {
    const page = await shared.open('servers');
    await sees(rowOf(page, 'vault'), 'Needs sign-in');
    await click(page, 'Sign in to vault');
    await sees(page.getByRole('status'), 'Signed in to the server.');
    expect(page.url()).toBe(`${shared.gateway.origin}/#/servers`);
    await sees(rowOf(page, 'vault'), 'Ready');
  });
}
