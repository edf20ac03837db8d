import { expect, onTestFinished, test } from 'vitest';
import { bearer, oauthClient } from '../public/set-up.js';
import { click, expectAccessible, newPage, panel, rowOf, sees } from './set-up.js';

export function sessionTests(shared) {
  test('a link leaves the address, sets no cookie, and does no harm when it is opened again', async () => {
    const { page, gateway, link } = shared;
    expect(page.url()).toBe(`${gateway.origin}/#/`);
    expect(await page.context().cookies()).toEqual([]);
    await Promise.all([page.waitForResponse('**/api/session'), page.goto(link)]);
    await sees(page, 'Connect a client');
    expect(page.url()).toBe(`${gateway.origin}/#/`);
  });

  test('through the tunnel a stranger needs an admin key or a new link, and a session can be revoked or left', async () => {
    const { here, gateway, outside, link, api } = shared;
    const page = await newPage(shared, outside);
    onTestFinished(() => page.close());
    await page.goto(link.replace(gateway.origin, outside));
    await sees(page, 'This link has been used');
    await sees(page, /^trunkline console$/);
    await expectAccessible(page);

    const enter = async (body) => {
      await page.getByLabel('admin key').fill((await api('POST', '/api/keys', body)).key);
      await page.getByLabel('admin key').press('Enter');
    };
    await enter({ name: 'plain' });
    await sees(page, 'This needs an admin key');
    await enter({ name: 'boss', admin: true });
    await sees(page, 'Connect a client');
    await api('DELETE', '/api/keys/boss');
    await sees(page, 'You were signed out');

    const { stdout } = await here.run(['console', outside]);
    await page.goto(/http\S+#ticket=[\w-]+/.exec(stdout)[0]);
    await sees(page, 'Connect a client');
    const key = await page.evaluate(() => localStorage.getItem('trunkline-key'));
    await click(page, 'Sign out');
    await sees(page, 'Or paste an admin key');
    expect(await page.evaluate(() => localStorage.getItem('trunkline-key'))).toBeNull();
    expect((await fetch(`${gateway.origin}/api/keys`, { headers: bearer(key) })).status).toBe(401);
  });
}

export function accessTests(shared) {
  test('a key is made and shown once, an OAuth grant is revoked, and the audit log has both', async () => {
    const page = await shared.open('access');
    const client = await oauthClient(shared.here, shared.outside);
    const granted = client.newCode().then(client.redeem);
    await sees(panel(page, 'Keys'), 'console:');
    await click(page, 'Make a key');
    const dialog = page.getByRole('dialog');
    await dialog.getByLabel('Name').fill('laptop');
    await dialog.getByLabel('What it may use').selectOption('some');
    await click(dialog, 'Make the key');
    await sees(dialog, 'Choose something');
    await dialog.getByLabel('echoes').check();
    await expectAccessible(page);
    await click(dialog, 'Make the key');
    expect(await dialog.getByRole('group', { name: 'new key' }).innerText()).toMatch(/^tl_/);
    await click(dialog, 'Done');
    await sees(rowOf(panel(page, 'Keys'), 'laptop'), 'the group echoes');

    const { refresh_token } = await granted;
    const revoke = panel(page, 'OAuth grants').getByRole('button', { name: 'Revoke' });
    await revoke.waitFor();
    await expectAccessible(page);
    await revoke.click();
    await click(dialog, 'Revoke');
    await sees(page, 'No grants');
    expect(await client.refresh({ refresh_token })).toMatchObject({ error: 'invalid_grant' });
    await sees(panel(page, 'Audit log'), 'caller: laptop');
    await sees(panel(page, 'Audit log').getByRole('row').nth(1), 'Revoked');
  });
}
