import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { click, expectAccessible, html, MARKED, newPage, panel, rowOf, sees } from './set-up.js';

const stat = (page, name) => page.getByRole('group', { name, exact: true });

/** The local model answers once, and then the cloud does in its place. */
async function askWithFailover({ api, local }) {
  const ask = (content) =>
    api('POST', '/v1/chat/completions', { model: 'auto', max_tokens: 20, messages: [{ role: 'user', content }] });
  await ask('Hello');
  local.behave = () => ({ status: 500, error: html('backend') });
  await ask('Hello again');
  local.behave = () => ({});
}

export function usageTests(shared) {
  test('the feed shows calls as they come, filters them, and can be paused', async () => {
    const page = await shared.open('calls');
    await sees(page, 'No calls yet');
    await shared.call('demo__echo', { message: 'hello' });
    await shared.call('marked__verbatim', { result: '{"content":[],"isError":true}' });
    await sees(rowOf(page, 'marked__verbatim'), 'Tool error');
    await sees(rowOf(page, 'demo__echo'), 'OK');
    await expectAccessible(page);
    await page.getByLabel('Errors only').check();
    await rowOf(page, 'demo__echo').waitFor({ state: 'detached' });
    await page.getByLabel('Errors only').uncheck();

    await click(page, 'Pause');
    await shared.call('demo__get-sum', { a: 1, b: 2 });
    await page.waitForResponse(async (response) => (await response.text().catch(() => '')).includes('demo__get-sum'));
    expect(await rowOf(page, 'demo__get-sum').count()).toBe(0);
    await click(page, 'Resume');
    await rowOf(page, 'demo__get-sum').waitFor();
  });

  test('models: who answered, a failover, savings, budgets, and where a prompt would go', async () => {
    const { local } = shared;
    await askWithFailover(shared);
    const page = await shared.open('models');
    await sees(stat(page, 'Kept local'), '1 local, 1 cloud');
    await sees(stat(page, 'Failovers'), /^1$/);
    await sees(stat(page, 'Saved'), /^\$0\.0[1-9]$/);
    await sees(panel(page, 'Budgets'), /^\$0\.0[1-9] of \$500\.00$/);
    await sees(panel(page, 'Decisions by layer'), 'Default route');
    const asked = local.calls.length;
    await page.getByRole('textbox', { name: 'Prompt' }).fill('Say hello');
    await click(page, 'Explain');
    await sees(page, 'To the local tier');
    expect(local.calls).toHaveLength(asked);
    await expectAccessible(page);
  });

  test('the overview has totals, charts, states, the tunnel, and a fault in the configuration', async () => {
    const { here, outside } = shared;
    await shared.call('demo__echo', { message: 'hello' });
    await shared.call('demo__get-sum', { a: 1, b: 2 });
    await shared.call('marked__verbatim', { result: '{"content":[],"isError":true}' });
    await askWithFailover(shared);
    const page = await shared.open('');
    await sees(stat(page, 'Tool calls'), /^3$/);
    await sees(stat(page, 'Errors'), '33.3% of calls');
    await sees(rowOf(page, MARKED), 'Ready');
    await sees(rowOf(page, 'many'), 'Disabled');
    await sees(rowOf(page, 'large'), /^\$0\.0[1-9]$/);
    await page.getByRole('img', { name: /^Spend over time\. Cloud, at most \$0\.0[1-9]/ }).waitFor();
    await page.getByRole('img', { name: `QR code of ${outside}/mcp`, exact: true }).waitFor();
    await Promise.all([page.waitForResponse('**/overview?range=7d'), page.getByText('7 days').click()]);

    const good = readFileSync(here.configFile, 'utf8');
    writeFileSync(here.configFile, good.replace('{', '{"toolMode":"sideways",'));
    await sees(page.getByRole('alert'), 'toolMode');
    await expectAccessible(page);
    writeFileSync(here.configFile, good);
    await page.getByRole('alert').waitFor({ state: 'detached' });
  });

  test("a chart's axis repeats no label, however little was spent", async () => {
    await askWithFailover(shared);
    const [page, overview] = await Promise.all([newPage(shared), shared.api('GET', '/api/overview')]);
    onTestFinished(() => page.close());
    await page.route('**/api/overview*', (route) => route.fulfill({ json: overview }));
    await page.addInitScript((key) => {
      localStorage.setItem('trunkline-key', key);
      Object.assign(CanvasRenderingContext2D.prototype, {
        clearRect() {
          this.canvas.texts = [];
        },
        fillText(text) {
          this.canvas.texts?.push(text);
        },
      });
    }, shared.key);
    const amounts = () =>
      page
        .getByRole('img', { name: /^Spend over time/ })
        .evaluate(({ texts = [] }) => texts.filter((text) => text.startsWith('$')));
    await page.goto(shared.gateway.origin);
    for (const [cost, labels] of [
      [0.00012, ['$0.00', '$0.0001', '$0.0002']],
      [0.018, ['$0.00', '$0.01', '$0.02']],
    ]) {
      overview.cloud.cost_usd.fill(cost);
      await expect.poll(amounts, { timeout: 20_000 }).toEqual(labels);
    }
  });
}
