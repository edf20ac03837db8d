import { expect, test } from 'vitest';
import { connect } from '../support/sdk-clients.js';
import { eventually, world } from '../support/world.js';

const URI = 'test://static-text';
const eraOf = async (peer, tool = 'kit__whoami') => (await peer.json(tool)).era;

async function clientsOf(here, servers) {
  const { url } = await here.configure(servers).serve();
  return { legacy: await connect(here, { url }), modern: await connect(here, { url, sdk: '2.x modern' }) };
}

test('an HTTP server of both eras is spoken to in each client’s own, unless "protocol" chooses', async () => {
  const here = world();
  const { url } = await here.kit('both', 'http');
  const servers = { kit: { url }, old: { url, protocol: 'legacy' }, new: { url, protocol: 'modern' } };
  const { legacy, modern } = await clientsOf(here, servers);
  const eras = (peer) => Promise.all(Object.keys(servers).map((name) => eraOf(peer, `${name}__whoami`)));
  expect(await eras(legacy)).toEqual(['legacy', 'legacy', 'modern']);
  expect(await eras(modern)).toEqual(['modern', 'legacy', 'modern']);
});

test('what only one era of a server offers reaches the clients of both, also after a restart', async () => {
  const here = world();
  const first = await here.kit('both', 'http');
  const { legacy, modern } = await clientsOf(here, { kit: { url: first.url } });
  expect(await eraOf(legacy, 'kit__modern_only')).toBe('modern');
  expect((await modern.json('kit__ask', { tag: 'a' })).content).toEqual({ name: 're: a' });
  await Promise.all([legacy.subscribe(URI), modern.subscribe(URI)]);

  await first.stop();
  await here.kit('both', 'http', { port: first.port });
  await legacy.call('kit__touch', { uri: URI });
  for (const peer of [legacy, modern])
    await eventually(() => expect(peer.noticed('resources/updated')).toMatchObject([{ uri: URI }]));
});

test('a server whose legacy side keeps no session still asks and updates a legacy client', async () => {
  const here = world();
  const { url } = await here.kit('modern', 'http', { env: { BOTH_ERAS: '1' } });
  const peer = await connect(here.configure({ kit: { url } }));
  expect(await eraOf(peer)).toBe('legacy');
  expect((await peer.json('kit__ask', { tag: 'a' })).content).toEqual({ name: 're: a' });
  expect((await peer.json('kit__as_task')).content).toEqual({ name: 're: In a task.' });
  await peer.subscribe(URI);
  await peer.call('kit__touch', { uri: URI });
  await eventually(() => expect(peer.noticed('resources/updated')).toMatchObject([{ uri: URI }]));
});
