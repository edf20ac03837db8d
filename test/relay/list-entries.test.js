import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, world } from '../support/world.js';

const tool = (name, more) => ({ name, inputSchema: { type: 'object' }, ...more });
const giving = (property) => ({ outputSchema: { type: 'object', properties: { a: property } } });
const SDKS = ['1.x', '2.x legacy', '2.x modern'];

test.each(SDKS)('an entry that is malformed deep inside does not cost a %s client its list', async (sdk) => {
  const lists = {
    tools: [
      tool('nulls', { annotations: { title: null, readOnlyHint: true }, icons: [{ src: 'a:b', sizes: null }] }),
      tool('hint', { annotations: { readOnlyHint: 'yes' } }),
      tool('icon', { icons: ['a.png'] }),
      tool('task', { execution: { taskSupport: 'maybe' } }),
    ],
    prompts: [
      { name: 'nulls', arguments: [{ name: 'a', description: null, required: null }] },
      { name: 'nameless', arguments: [{ description: 'a' }] },
    ],
    resources: [
      { uri: 'a://nulls', name: 'a', size: null, annotations: { audience: null } },
      { uri: 'a://size', name: 'b', size: '12' },
      { uri: 'a://priority', name: 'c', annotations: { priority: 5 } },
      { uri: 'a://audience', name: 'd', annotations: { audience: ['robot'] } },
      { uri: 'a://date', name: 'e', annotations: { lastModified: '2025-01-12 15:00' } },
      {
        uri: 'a://sound',
        name: 'f',
        size: 1,
        annotations: { audience: ['user'], priority: 0, lastModified: '2025-01-12T15:00:58Z' },
      },
    ],
  };
  const peer = await connect(world({ s: raw({ lists }) }), { sdk });
  const { tools } = await peer.client.listTools();
  expect(tools.filter(({ name }) => name.startsWith('s__'))).toMatchObject([
    tool('s__nulls', { annotations: { readOnlyHint: true }, icons: [{ src: 'a:b' }] }),
    tool('s__hint'),
    tool('s__icon', { icons: [] }),
    tool('s__task'),
  ]);
  expect((await peer.client.listPrompts()).prompts).toEqual([
    { name: 's__nulls', arguments: [{ name: 'a' }] },
    { name: 's__nameless', arguments: [] },
  ]);
  const { resources } = await peer.client.listResources();
  expect(resources.map(({ uri }) => uri)).toEqual(lists.resources.map(({ uri }) => uri));
  expect(resources.at(-1)).toEqual(lists.resources.at(-1));
});

test.each(SDKS)('an outputSchema that cannot be compiled does not cost a %s client its list', async (sdk) => {
  const sound = {
    type: 'object',
    properties: { a: { $ref: '#/$defs/a~1b%20c' }, b: { $ref: '#' }, c: { $ref: '#here' } },
    $defs: { 'a/b c': { type: 'string', pattern: '^\\p{L}+$' }, d: { $anchor: 'here' } },
  };
  const unsound = [
    tool('python', giving({ type: 'string', pattern: '(?P<year>\\d+)' })),
    tool('keys', giving({ type: 'object', patternProperties: { '^\\_': { type: 'string' } } })),
    tool('dangling', giving({ $ref: '#/$defs/Missing' })),
    tool('remote', giving({ $ref: 'urn:example:elsewhere' })),
    tool('empty', giving({ enum: [] })),
    tool('draft4', giving({ id: 'a' })),
    tool('nullable', giving({ nullable: true })),
  ];
  const here = world({ s: raw({ lists: { tools: [tool('sound', { outputSchema: sound }), ...unsound] } }) });
  const peer = await connect(here, { sdk });
  const { tools } = await peer.client.listTools();
  expect(tools.find(({ name }) => name === 's__sound').outputSchema).toEqual(sound);
  for (const { name, outputSchema } of unsound) {
    expect(tools.find((each) => each.name === `s__${name}`).outputSchema).toEqual(
      peer.modern ? outputSchema : undefined,
    );
    if (!peer.modern) expect((await peer.json(`s__${name}`)).name).toBe(name);
  }
});

test.each(['before', 'after'])('a server that announces a change %s every list is read at a pace', async (restless) => {
  const here = world();
  const peer = await connect(here.configure({ s: raw({ restless, journal: here.path('journal') }) }));
  expect(await peer.toolNames()).toContain('s__echo');
  await peer.call('s__sleep', { ms: 500 });
  await peer.call('s__add', { name: 'late' });
  await eventually(async () => expect(await peer.toolNames()).toContain('s__late'));
  expect(here.lines('journal').filter((line) => line === 'tools/list').length).toBeLessThan(40);
});
