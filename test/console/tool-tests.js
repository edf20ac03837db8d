import { expect, test } from 'vitest';
import { click, expectAccessible, html, panel, rowOf, sees } from './set-up.js';

export function toolTests(shared) {
  const search = async (words) => {
    const page = await shared.open('tools');
    await page.getByLabel('Search tools').fill(words);
    return page;
  };

  test('a tool is tried from a form made from its schema, or as JSON', async () => {
    const page = await search('marked');
    const dialog = page.getByRole('dialog');
    await sees(rowOf(page, 'marked__form'), html('description'));
    await click(page, 'Try marked__form');
    await sees(dialog, html('field'));
    await dialog.getByLabel('text').fill('hi');
    await dialog.getByLabel('loud').selectOption('false');
    await dialog.getByLabel('size').selectOption('2');
    await dialog.getByLabel('tags').fill('[oops');
    await click(dialog, 'Call');
    await sees(dialog, '"tags" is not valid JSON');
    await dialog.getByLabel('tags').fill('["a"]');
    await click(dialog, 'Call');
    const { line } = JSON.parse(await dialog.getByRole('group', { name: 'Content' }).innerText());
    const sent = { text: 'hi', loud: false, size: 2, tags: ['a'] };
    expect(JSON.parse(line).params.arguments).toEqual(sent);
    await expectAccessible(page);
    await click(dialog, 'Edit as JSON');
    expect(JSON.parse(await dialog.getByLabel('Arguments').inputValue())).toEqual(sent);
    await page.keyboard.press('Escape');
    await page.locator('[aria-label="Try marked__form"]:focus').waitFor();
  });

  test('a result stays text, and only web addresses become links', async () => {
    const page = await search('marked');
    const dialog = page.getByRole('dialog');
    const links = ['javascript:alert(1)', 'https://example.com/a'].map((uri) => ({
      type: 'resource_link',
      name: 'a',
      uri,
    }));
    const result = JSON.stringify({ content: [{ type: 'text', text: html('result') }, ...links] });
    await click(page, 'Try marked__verbatim');
    await dialog.getByLabel('Arguments').fill(JSON.stringify({ result }));
    await click(dialog, 'Call');
    await sees(panel(page, 'Result'), html('result'));
    await sees(panel(page, 'Result'), 'javascript:alert(1)');
    expect(await dialog.locator('a, [data-planted]').allInnerTexts()).toEqual(['https://example.com/a']);
    await click(dialog, 'Close');
  });

  test('the unused tools of a search are hidden, and shown again', async () => {
    await shared.call('marked__form', { text: 'hi' });
    await shared.call('marked__verbatim', { result: '{"content":[]}' });
    await shared.crash();
    const page = await search('marked');
    const listed = async () =>
      (await shared.api('GET', '/api/tools')).tools.filter(({ name }) => name.startsWith('marked__'));
    await click(page, 'Hide 1 unused');
    await click(page.getByRole('dialog'), 'Hide 1 unused');
    await sees(panel(page, 'Hidden tools'), html('tool'));
    expect(await listed()).toHaveLength(3);
    await expectAccessible(page);
    await click(page, `Show ${html('tool')}`);
    await panel(page, 'Hidden tools').waitFor({ state: 'detached' });
    expect(await listed()).toHaveLength(4);
  });

  test('ten thousand tools are paged and searched, and a result outlasts its row', async () => {
    await shared.open('servers');
    await click(shared.page, 'Enable many');
    await sees(rowOf(shared.page, 'many'), '10,000');
    const page = await search('many__');
    await sees(page, '1–25 of 10,000');
    await click(page, 'Next');
    await sees(page, '26–50 of 10,000');
    expect(await page.getByRole('row').count()).toBe(26);
    await click(page, 'Try many__t30');
    await click(page.getByRole('dialog'), 'Call');
    await rowOf(page, 'many__t30').waitFor({ state: 'detached' });
    await sees(panel(page, 'Result'), '"name":"t30"');
    await click(page, 'Close');
    await search('t9999');
    await rowOf(page, 'many__t9999').waitFor();
    await search('no such thing');
    await sees(page, 'No tool matches');
  });
}
