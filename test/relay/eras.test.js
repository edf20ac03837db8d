import { expect, test } from 'vitest';
import { kit, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { world } from '../support/world.js';

test.each(['error', 'silence', 'exit', 'wedge', 'empty'])(
  'finds a legacy server that meets the probe with %s, and does not probe it again',
  async (probe) => {
    const here = world();
    here.configure({ s: raw({ probe, journal: here.path('journal') }) });
    expect((await here.run(['tools'])).stdout).toContain('s__echo');
    expect(here.lines('journal')).toContain('server/discover');

    here.write('journal', '');
    expect((await here.run(['call', 's__echo'])).exitCode).toBe(0);
    expect(here.lines('journal').slice(1, 3)).toEqual(['initialize', 'notifications/initialized']);
  },
);

test('does not take a modern server that starts slowly for a legacy one', async () => {
  const peer = await connect(world({ s: raw({ probe: 'modern', delay: 2600 }) }));
  expect((await peer.json('s__echo')).line).toContain('"io.modelcontextprotocol/protocolVersion":"2026-07-28"');
});

test('speaks the modern era to a slow server of both, by its second start at the latest', async () => {
  const { command, args } = kit('modern');
  const here = world({
    kit: { command: 'sh', args: ['-c', 'sleep 2.3; exec "$@"', 'sh', command, ...args], env: { BOTH_ERAS: 1 } },
  });
  expect((await here.run(['call', 'kit__echo'])).exitCode).toBe(0);
  expect(JSON.parse((await here.run(['call', 'kit__whoami'])).stdout).era).toBe('modern');
});

test.each([
  ['legacy', 'modern'],
  ['modern', 'legacy'],
])('follows an HTTP server that is redeployed from %s to %s', async (before, after) => {
  const here = world();
  const first = await here.kit(before, 'http');
  const peer = await connect(here.configure({ kit: { url: first.url } }));
  expect((await peer.json('kit__whoami')).era).toBe(before);
  await first.stop();
  await here.kit(after, 'http', { port: first.port });
  expect((await peer.json('kit__whoami')).era).toBe(after);
});
