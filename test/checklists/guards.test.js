import { expect, test } from 'vitest';
import { refusal } from '../routing/set-up.js';
import { raw } from '../support/paths.js';
import { eventually, world } from '../support/world.js';
import { crewMember } from './set-up.js';

test('a word that only looks like an item or a person means neither', async () => {
  const unlike = {
    gas: 'Gasket',
    oil: 'Oilskins',
    general: 'Generator',
    engineer: 'Engine',
    header: 'Heater',
    onboard: 'Inboard',
    'C# build': 'C++ build',
    'ship 2.1': 'Ship 1.2',
    'tag 4.5': 'Tag 4.5.6',
    'rail -12': 'Rail +12',
  };
  const alike = {
    'nav light': 'Navigation Lights',
    battery: 'Batteries',
    testing: 'Tests',
    'c++': 'C++ build',
    '4.5.6': 'Tag 4.5.6',
    propeler: 'Propeller',
  };
  const items = [...new Set(Object.values({ ...unlike, ...alike }))];
  const me = await crewMember(world({}, { checklists: {} }), { start: { items } });
  for (const item of Object.keys(unlike))
    expect(await refusal(me.update({ item, checked: true })), item).toContain('No item matches');
  for (const [item, name] of Object.entries(alike))
    expect((await me.json('update', { updates: [{ item, note: item }] })).changes[0]).toContain(name);

  for (const name of ['Marian', 'William']) await me.call('join', { name });
  for (const assignee of ['Marion', 'Williams'])
    expect(await refusal(me.update({ item: 'Tests', assignee }))).toContain('Only crew');
  await me.update({ item: 'Tests', assignee: 'Will' });
  expect((await me.item('Tests')).assignee).toBe('William');
});

test("a section's name is not taken for one of its items", async () => {
  const checklists = { boat: { sections: { Lights: ['Port Light', 'Strobe'], Deck: ['Flares'] } } };
  const me = await crewMember(world({}, { checklists }));
  expect(await refusal(me.update({ item: 'the lights', checked: true }))).toContain('ambiguous');
  expect(await refusal(me.update({ section: 'Lights', item: 'deck', checked: true }))).toContain('No item');
  expect(await me.checked()).toEqual([]);
  await me.update({ item: 'all the lights', checked: true });
  expect(await me.checked()).toEqual(['Port Light', 'Strobe']);
});

test('the largest lists start, and a call that would flood the history is refused', async () => {
  const names = Array.from({ length: 1000 }, (_, index) => `Step ${index}`);
  const items = names.map((name, index) => ({
    name,
    section: 'All',
    after: names.slice(Math.max(0, index - 50), index),
  }));
  const me = await crewMember(world({}, { checklists: {} }), { start: { items } });
  expect(await refusal(me.update(...names.map((note) => ({ section: 'All', note }))))).toContain('too much');
  const wrong = names.map((name) => ({ name, after: Array(50).fill('Stop 1') }));
  expect((await refusal(me.peer.call('checklist_start', { items: wrong }))).length).toBeLessThan(10_000);
});

const verified = (verify) => ({ checklists: { boat: { items: [{ name: 'Tests', verify }] } } });

test('a blank detail proves nothing, and a server that is gone unchecks an item', async () => {
  const settings = verified({ tool: 's__echo', expect: { contains: '{{word}}' } });
  const here = world({ s: raw() }, settings);
  const me = await crewMember(here);
  await me.call('update', { details: { word: '' } });
  expect(await refusal(me.call('verify', { item: 'Tests' }))).toContain('needs the detail');
  await me.call('update', { details: { word: 'echo' } });
  await me.call('verify', { item: 'Tests' });
  expect(await me.checked()).toEqual(['Tests']);
  here.configure({ s: { command: 'no-such-program' } }, settings);
  await eventually(async () => expect(await refusal(me.call('verify', { item: 'Tests' }))).toContain('tool failed'));
  expect(await me.checked()).toEqual([]);
});

test.skipIf(process.platform === 'win32')('a slow pass does not overrule a later failure', async () => {
  const here = world({ s: raw() }, verified({ tool: 's__echo' }));
  const slow = await crewMember(here);
  const config = here.write(
    'failing.json',
    JSON.stringify({ mcpServers: { gone: { command: 'no-such-program' } }, ...verified({ tool: 'gone__x' }) }),
  );
  const { pid } = await slow.peer.json('s__state');
  process.kill(pid, 'SIGSTOP');
  const passing = refusal(slow.call('verify', { item: 'Tests' }));
  try {
    await slow.checked();
    await here.run([
      'call',
      'checklist_verify',
      JSON.stringify({ checklist: slow.id, item: 'Tests' }),
      '--config',
      config,
    ]);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  expect(await passing).toContain('failed meanwhile');
  expect(await slow.checked()).toEqual([]);
});

test('a detail is the same one in any case', async () => {
  const me = await crewMember(world({}, { checklists: { boat: { details: ['version'], items: ['A'] } } }));
  await me.call('update', { details: { Version: '2' } });
  expect((await me.json('status')).details).toEqual({ version: '2' });
});
