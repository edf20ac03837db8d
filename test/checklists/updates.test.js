import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { refusal, SDKS } from '../routing/set-up.js';
import { startModel } from '../support/model-server.js';
import { connect } from '../support/sdk-clients.js';
import { world } from '../support/world.js';
import { boat, crewMember } from './set-up.js';

const aboard = () => world({}, { checklists: { boat } });
const PNG = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';

test('the tools are listed only with a checklists key, even a bare one', async () => {
  const here = world({});
  expect((await here.run(['tools'])).stdout).not.toContain('checklist');
  here.write('trunkline.yaml', 'checklists:\n');
  const me = await crewMember(here, { start: { title: 'Trip', items: ['Tent', { name: 'Go', after: ['tent'] }] } });
  expect(await me.json('status')).toMatchObject({
    title: 'Trip',
    crew: [],
    items: [{ name: 'Tent', section: '', checked: false }, { name: 'Go' }],
  });
  expect(
    (await me.peer.client.getPrompt({ name: 'keep_checklist', arguments: { checklist: me.id } })).messages[0].content
      .text,
  ).toContain(me.id);
  expect(await refusal(me.peer.call('checklist_start', { items: [{ name: 'A', after: ['A'] }] }))).toContain('circle');
});

test('items are matched loosely, and never by a guess', async () => {
  const me = await crewMember(aboard());
  const meant = {
    oil: 'Engine Oil',
    'the  ANTIFREEZE': 'Coolant',
    'engine coolant': 'Coolant',
    flare: 'Flares',
    anch: 'Anchor Light',
    coolent: 'Coolant',
    'winch 2': 'Winch 2',
    救生衣: '救生衣检查',
    'Lights/Port Light': 'Port Light',
  };
  for (const [item, name] of Object.entries(meant)) {
    await me.update({ item, note: item });
    expect((await me.item(name)).note, item).toBe(item);
  }
  for (const item of ['light', 'lights'])
    expect(await refusal(me.update({ item, checked: true }))).toMatch(/ambiguous.*Port Light.*Anchor Light/);
  for (const item of ['winch 3', 'sort light', 'gear oil', 'the', '?'])
    expect(await refusal(me.update({ item, checked: true })), item).toContain('No item matches');
  expect(await me.checked()).toEqual([]);
});

test('updates are all or nothing, and keep to their order', async () => {
  const me = await crewMember(aboard());
  for (const bad of [
    { item: 'winch', checked: true },
    { item: 'cast off', checked: true },
    { item: 'flares', assignee: 'Nobody' },
    { item: 'flares', chekced: true },
    { checked: true },
  ])
    await refusal(me.update({ item: 'oil', checked: true }, bad));
  expect(await me.checked()).toEqual([]);
  expect((await me.json('status', { history: 10 })).history).toHaveLength(1);
  await me.update(
    { item: 'cast off', checked: true },
    { item: 'flares', checked: true },
    { section: 'light', checked: true },
  );
  expect(await me.checked()).toEqual(['Port Light', 'Anchor Light', 'Flares', 'Cast Off']);
});

test('crew are found by any part of their names, and each change says who made it', async () => {
  const here = aboard();
  const helm = await crewMember(here);
  const deck = await crewMember(here, { id: helm.id });
  expect(await refusal(helm.call('join', { name: '\u200b\u2060' }))).toContain('can be seen');
  await helm.call('join', { name: 'Robin Müller' });
  expect(await refusal(deck.update({ mine: true, checked: true }))).toContain('who you are');
  await deck.call('join', { name: 'Robin Okafor' });

  expect(await refusal(helm.update({ item: 'flares', assignee: 'robin' }))).toMatch(/ambiguous.*Müller.*Okafor/);
  await helm.update({ item: 'flares', assignee: 'okafor' }, { section: 'Engine', assignee: 'muller' });
  expect(await helm.item('Flares')).toMatchObject({ assignee: 'Robin Okafor', checked: false });
  await deck.update({ item: 'all of mine', checked: true });
  expect(await helm.checked()).toEqual(['Flares']);
  await deck.call('update', { as: 'Müller', updates: [{ mine: true, checked: true, assignee: null }] });
  expect(await helm.item('Coolant')).toSatisfy(({ checkedBy, assignee }) => checkedBy === 'Robin Müller' && !assignee);
  expect((await helm.json('status', { history: 5 })).history[0]).toEqual({
    by: 'Robin Okafor',
    what: 'checked "Deck/Flares"',
    at: expect.stringMatching(/^\d{4}-/),
  });
});

test('a run is listed for its creator, and for another caller only once it has used the id', async () => {
  const here = aboard();
  const owner = await crewMember(here);
  const stranger = await connect(here, { url: (await here.serve()).url });
  expect((await stranger.json('checklist_list')).checklists).toEqual([]);
  expect(await refusal(stranger.call('checklist_status', { checklist: 'boat' }))).toContain('no checklist');
  await stranger.call('checklist_join', { checklist: owner.id, name: 'Guest' });
  for (const peer of [stranger, owner.peer])
    expect((await peer.json('checklist_list')).checklists).toMatchObject([{ id: owner.id, total: 9 }]);
});

test("a report holds values and photos, and keeps users' text as text", async () => {
  const here = aboard();
  const me = await crewMember(here, { url: (await here.serve()).url });
  const evil = '<script>x</script>\n# [a](javascript:1)';
  await me.call('join', { name: evil });
  await me.call('update', {
    details: { boat: evil },
    updates: [{ item: 'oil', checked: true, value: 4.5, note: evil, photo: PNG }],
  });
  expect(await refusal(me.update({ item: 'oil', photo: Buffer.from('<svg/>').toString('base64') }))).toContain('PNG');
  await refusal(me.update({ item: 'light', photo: PNG }));
  expect(readdirSync(here.path('files/callers/local/output/photos'))).toHaveLength(1);
  expect((await fetch((await me.item('Engine Oil')).photos[0])).headers.get('content-type')).toBe('image/png');

  const { report } = await me.json('report');
  expect(report).toContain('- [x] Engine Oil: 4.5');
  expect(report).not.toMatch(/<script|\n# |[^\\]\]\(javascript/);
  const { url } = await me.json('report', { format: 'html' });
  const page = await (await fetch(url)).text();
  expect(page).toContain(`data:image/png;base64,${PNG}`);
  expect(page + url).not.toMatch(new RegExp(`<script|${me.id}`));
});

const SENTENCE = 'all the lights are good, give the flares to Robin';
const UNDERSTOOD = JSON.stringify({
  updates: [
    { section: 'Lights', checked: true, note: null },
    { item: 'flares', assignee: 'Robin' },
  ],
});

test.each(SDKS)("a sentence is read by the client's model, and held to the same rules (%s)", async (sdk) => {
  let text = `\`\`\`json\n${UNDERSTOOD}\n\`\`\``;
  const me = await crewMember(aboard(), {
    sdk,
    answers: { sampling: () => ({ role: 'assistant', model: 'm', content: { type: 'text', text } }) },
  });
  expect(await refusal(me.call('say', { text: SENTENCE }))).toContain('Only crew');
  expect(await me.checked()).toEqual([]);
  await me.call('join', { name: 'Robin' });
  expect((await me.json('say', { text: SENTENCE })).changes).toHaveLength(3);
  expect(await me.item('Flares')).toMatchObject({ assignee: 'Robin', checked: false });
  text = 'Aye.';
  expect(await refusal(me.call('say', { text: SENTENCE }))).toContain('no list of updates');
});

test('a sentence is read by a backend if there is one, and with no model at all the error says so', async () => {
  const here = aboard();
  expect(await refusal((await crewMember(here, { capabilities: {} })).call('say', { text: SENTENCE }))).toContain(
    'no model',
  );
  const model = await startModel(here, 'small', () => ({ text: UNDERSTOOD }));
  const me = await crewMember(
    here.configure({}, { checklists: { boat }, llm: { backends: { small: model.entry('local') } } }),
    { capabilities: {} },
  );
  await me.call('join', { name: 'Robin' });
  await me.call('say', { text: SENTENCE });
  expect(await me.checked()).toEqual(['Port Light', 'Anchor Light']);
  expect(model.calls[0].prompt).toContain(SENTENCE);
});

test('an item that YAML reads as a number is named by it', async () => {
  const me = await crewMember(world({}, { checklists: { boat: { items: [2024] } } }));
  expect(await me.item('2024')).toMatchObject({ checked: false });
});
