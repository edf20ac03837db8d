import { expect, test } from 'vitest';
import { click, expectAccessible, html, sees } from './set-up.js';

export function checklistTests(shared) {
  test('on a phone, a checklist is started, ticked and verified, and shows what others do', async () => {
    const page = await shared.open('checklists');
    const dialog = page.getByRole('dialog');
    await page.setViewportSize({ width: 360, height: 740 });
    await sees(page, 'No checklists yet');
    await click(page, 'Start a checklist');
    await click(dialog, 'Start');
    await page.getByRole('checkbox', { name: 'Changelog' }).check();
    await sees(page, '1 of 3 done');

    await page.getByRole('checkbox', { name: 'Deploy' }).click();
    await sees(page.getByRole('status'), /Deploy.*Tests/);
    await page.getByRole('checkbox', { name: 'Deploy', checked: false }).waitFor();
    await click(page, 'Dismiss');
    await click(page, 'Edit details');
    await dialog.getByLabel('version').fill('2');
    await click(dialog, 'Save');
    await click(page, 'Verify Tests');
    await sees(page, '2 of 3 done');
    await click(page, 'Note on Changelog');
    await dialog.getByRole('textbox').fill(html('mine'));
    await click(dialog, 'Save');
    await dialog.waitFor({ state: 'detached' });
    await sees(page, html('mine'));

    const id = page.url().split('/').at(-1);
    await shared.call('checklist_update', {
      checklist: id,
      updates: [{ item: 'Deploy', checked: true, note: html('theirs') }],
    });
    await page.getByRole('checkbox', { name: 'Deploy', checked: true }).waitFor();
    await sees(page, html('theirs'));
    expect(await page.locator('[data-planted]').count()).toBe(0);
    await expectAccessible(page);
    await shared.open('checklists');
    await sees(page, 'Changed');
    await expectAccessible(page);
  });
}
