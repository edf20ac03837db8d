import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { official, ROOT } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, world } from '../support/world.js';

const asking = (when) => ({ command: process.execPath, args: [join(ROOT, 'test/fixtures/roots-server.js'), when] });

test.for([
  ['a 1.x client', { sdk: '1.x' }],
  ['a modern client', { sdk: '2.x modern' }],
  ['a client that is slow to answer', { slow: 400 }],
  ['a session of its own over HTTP', { http: true, entry: { isolation: 'session' } }],
  ['the configuration', { entry: { roots: ['project'] } }],
])('a lazily started filesystem server has its roots from %s at the first calls', async ([, way]) => {
  const here = world({ files: { ...official('filesystem'), ...way.entry } });
  const path = here.write('project/note.txt', 'hello');
  await here.run(['tools']);
  const roots = () => sleep(way.slow ?? 0, { roots: [{ uri: pathToFileURL(here.path('project')).href }] });
  const peer = await connect(here, { sdk: way.sdk, url: way.http && (await here.serve()).url, answers: { roots } });
  expect((await peer.status('files')).state).toBe('idle');

  const reads = Array.from({ length: peer.modern ? 1 : 3 }, () => peer.call('files__read_text_file', { path }));
  for (const { content } of await Promise.all(reads)) expect(content[0].text).toBe('hello');
});

test('so has a server that is known to ask a while after its start, and after each restart', async () => {
  const here = world({ s: { ...asking('400'), idleTimeout: '2s' } });
  const peer = await connect(here);
  await eventually(() => expect(peer.asked).toHaveLength(1));
  await eventually(async () => expect((await peer.status('s')).state).toBe('idle'));
  expect(await peer.json('s__roots')).toEqual(['file:///client']);
  await peer.client.close();
  expect(await (await connect(here)).json('s__roots')).toEqual(['file:///client']);
});

test('a server that asks only within a call is still called, at every start', async () => {
  const here = world({ s: asking('in-call') });
  for (let start = 0; start < 3; start++) {
    const peer = await connect(here);
    expect(await peer.json('s__roots')).toEqual(['file:///client']);
    await peer.client.close();
  }
});
