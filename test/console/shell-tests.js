import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';
import { click, expectAccessible, MARKED, rowOf, sees } from './set-up.js';

export function shellTests(shared) {
  test('the first load is one script, under 300 kB in all, and its libraries have their licences', () => {
    const files = readdirSync(join(ROOT, 'dist/console'));
    expect(files.filter((name) => name.endsWith('.js.gz'))).toHaveLength(1);
    expect(files.reduce((all, name) => all + statSync(join(ROOT, 'dist/console', name)).size, 0)).toBeLessThan(300_000);
    const licences = readFileSync(join(ROOT, 'dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
    for (const name of ['react-dom', '@mantine/core', 'chart.js', 'uqr'])
      expect(licences).toMatch(new RegExp(`^${name} \\d`, 'm'));
  });

  test('fits the width of a phone', async () => {
    await shared.call('marked__form', { text: 'hi' });
    await shared.crash();
    await shared.api('POST', '/api/keys', { name: 'laptop' });
    await shared.page.setViewportSize({ width: 360, height: 740 });
    const lastToLoad = {
      '': 'Connect a client',
      servers: 'vault',
      [`servers/${encodeURIComponent(MARKED)}`]: 'stderr</b>',
      tools: 'demo__echo',
      models: 'Budgets',
      calls: 'marked__form',
      access: 'caller:',
    };
    for (const [route, text] of Object.entries(lastToLoad)) {
      const page = await shared.open(route);
      await sees(page, text);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), route).toBe(360);
    }
    await sees(rowOf(shared.page, 'console:'), /^Expires /);
  });

  test('is reached by keyboard, and takes the chosen theme', async () => {
    const page = await shared.open('nowhere');
    await page.locator('h1:focus', { hasText: 'There is no such page' }).waitFor();
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
    await page.locator('h1:focus', { hasText: 'Overview' }).waitFor();
    for (const key of ['Shift+Tab', 'Enter']) await page.keyboard.press(key);
    await page.locator('html[data-mantine-color-scheme=dark]').waitFor();
    await click(page, 'Use the light theme');
    await page.locator('html[data-mantine-color-scheme=light]').waitFor();
  });

  test('asks nothing while its tab is hidden', async () => {
    await shared.call('marked__form', { text: 'hi' });
    const page = await shared.open('calls');
    await sees(page, 'marked__form');
    const turn = (value) =>
      page.evaluate((state) => {
        Object.defineProperty(document, 'visibilityState', { value: state, configurable: true });
        document.dispatchEvent(new Event('visibilitychange'));
      }, value);
    await turn('hidden');
    // Nothing happening has no event, so this outwaits one pause.
    await page.evaluate(() => new Promise(requestAnimationFrame));
    await expect(page.waitForRequest('**/api/**', { timeout: 1300 })).rejects.toThrow('Timeout');
    await Promise.all([page.waitForRequest('**/api/calls*'), turn('visible')]);
  });

  test('says when the gateway is gone, keeps what it showed, and recovers', async () => {
    const { here, gateway } = shared;
    const page = await shared.open('');
    await sees(page, 'Connect a client');
    await gateway.stop();
    await sees(page, 'The gateway cannot be reached');
    await sees(page, MARKED);
    await expectAccessible(page);
    await here.configure({}, { registry: { official: false } }).serve({ port: gateway.port });
    await sees(page, 'No servers yet');
    expect(await page.getByRole('alert').count()).toBe(0);
    await shared.open('models');
    await sees(page, 'No model backend');
    await shared.open('checklists');
    await sees(page, 'Checklists are off');
  });
}
