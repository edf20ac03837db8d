import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { offering, refusal, SDKS, sent, tool } from '../routing/set-up.js';
import { raw, ROOT } from '../support/paths.js';
import { eventually, world } from '../support/world.js';
import { boat, crewMember } from './set-up.js';

test('updates from two processes at once lose nothing, and outlast SIGKILL once acknowledged', async () => {
  const here = world({}, { checklists: {} });
  const items = Array.from({ length: 120 }, (_, index) => `Item ${index}`);
  const first = await crewMember(here, { start: { title: 'Many', items } });
  const second = await crewMember(here, { id: first.id });
  const results = await Promise.all(
    items.flatMap((item) => [first.update({ item, checked: true }), second.update({ item, note: item })]),
  );
  for (const { peer } of [first, second]) process.kill(peer.transport.pid, 'SIGKILL');
  expect(results.filter(({ isError }) => isError)).toEqual([]);

  const status = await (await crewMember(here, { id: first.id })).json('status', { history: 1000 });
  expect(status.items).toMatchObject(items.map((name) => ({ name, checked: true, note: name })));
  expect(status.history).toHaveLength(241);
});

test.each(SDKS)("a subscriber hears of another process's change, across a reload (%s)", async (sdk) => {
  const here = world({}, { checklists: { boat } });
  const writer = await crewMember(here);
  const { peer } = await crewMember(here, { id: writer.id, sdk });
  const { uri } = await writer.json('status');
  await peer.subscribe(uri);
  here.configure({}, { checklists: { boat, other: boat } });
  await eventually(async () => expect((await peer.json('checklist_list')).templates).toHaveLength(2));
  await writer.update({ item: 'oil', checked: true });
  await eventually(() => expect(peer.noticed('resources/updated')).toMatchObject([{ uri }]));
  expect(JSON.parse((await peer.client.readResource({ uri })).contents[0].text).done).toBe(1);
  await expect(peer.client.readResource({ uri: `${uri}0` })).rejects.toThrow('no checklist');
});

const servers = { s: raw(), build: offering('build', [tool('deploy', 'Deploys')]) };
const verify = {
  tool: 's__state',
  arguments: { version: '{{version}}' },
  expect: { schema: { properties: { value: { const: 'green' } } } },
};
const wrappers = {
  ship: { tool: 'build__deploy', requires: { checklist: 'release', items: ['Tests'], same: ['version'] } },
};

test('a gate opens only for a run of its template whose item a tool has verified', async () => {
  const here = world(servers, {
    wrappers,
    checklists: { release: { items: [{ name: 'Tests', verify }] } },
    groups: { g: { include: ['ship', 'checklist_*'] } },
  });
  const { url, origin } = await here.serve();
  const me = await crewMember(here, { url: `${origin}/groups/g/mcp`, start: { template: 'release' } });
  const forged = await crewMember(here, { url, start: { title: 'release', items: ['Tests'] } });
  const ship = (checklist, version = '2') => me.peer.call('ship', { checklist, version });
  await forged.update({ item: 'Tests', checked: true });

  expect(await refusal(ship(undefined))).toContain('Give "checklist"');
  expect(await refusal(ship(forged.id))).toContain('is no run of');
  expect(await refusal(me.update({ item: 'tests', checked: true }))).toContain('checklist_verify');
  expect(await refusal(me.call('verify', { item: 'tests' }))).toContain('needs the detail');
  await me.call('update', { details: { version: 2 } });
  expect(await refusal(me.call('verify', { item: 'tests' }))).toContain('not as expected');
  expect(await refusal(ship(me.id))).toContain('Not checked yet: "Tests"');

  await forged.peer.call('s__set', { value: 'green' });
  expect((await me.json('verify', { item: 'tests' })).passed).toBe(true);
  expect(sent(await ship(me.id))).toEqual({ version: '2' });
  expect(await refusal(ship(me.id, '3'))).toContain("run's own");
  await me.call('update', { details: { version: 3 } });
  expect(await refusal(ship(me.id, '3'))).toContain('Not checked yet');
});

test('a run from before an item had a verify does not open the gate', async () => {
  const here = world(servers, { wrappers, checklists: { release: { items: ['Tests'] } } });
  const before = await crewMember(here, { start: { template: 'release', details: { version: '2' } } });
  await before.update({ item: 'Tests', checked: true });
  const { peer } = await crewMember(
    here.configure(servers, { wrappers, checklists: { release: { items: [{ name: 'Tests', verify }] } } }),
    { id: before.id },
  );
  expect(await refusal(peer.call('ship', { checklist: before.id, version: '2' }))).toContain('Not checked yet');
});

test.each([
  ['boat/depart.js', /boat: Petrel[^]*7 of 10 checked[^]*\[x\] Flares \(assigned to First Mate; checked by First Mate/],
  ['release/release.js', /Not checked yet[^]*not enough[^]*passed: false[^]*passed: true[^]*Successfully wrote/],
])('the example %s runs, and leaves your state alone', async (script, printed) => {
  const here = world();
  expect(
    (await execa(process.execPath, [join(ROOT, 'examples', script)], { env: here.env, extendEnv: false })).stdout,
  ).toMatch(printed);
  expect(existsSync(here.path('trunkline.db'))).toBe(false);
});
