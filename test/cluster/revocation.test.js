import { expect, test } from 'vitest';
import { beginAll, KINDS_OF_WORK, park, serversOf, SETTINGS, stillRunning } from '../guards/kinds-of-work.js';
import { bearer, newKey } from '../public/set-up.js';
import { openSession, post, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';
import { newCluster, services } from './set-up.js';

const started = services();

test('a key that is revoked on one node loses its work on every other', async () => {
  const here = world();
  const cluster = await newCluster(started, here);
  const start = () => cluster.node(serversOf(here), SETTINGS);
  const [one, two] = await Promise.all([start(), start()]);
  const headers = bearer(await newKey(cluster.admin, 'leaver'));
  const { id } = await openSession(one.url, {}, undefined, headers);
  // The session began on the other node.
  const moved = ({ tag }) =>
    void post(two.url, toolCall(1, 's__hold', { tag }), { ...headers, 'mcp-session-id': id }).catch(() => {});
  const [ofLeaver, ofAdmin] = await Promise.all([
    beginAll(here, two.origin, 'leaver', headers, { ...KINDS_OF_WORK, park, moved }),
    beginAll(here, two.origin, 'admin', cluster.headers),
  ]);

  expect((await one.rest('DELETE /api/keys/leaver')).status).toBe(200);
  await eventually(() => expect(stillRunning(here, ofLeaver)).toEqual([]));
  expect(stillRunning(here, ofAdmin)).toEqual(ofAdmin);
});
