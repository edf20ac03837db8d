import { expect, test } from 'vitest';
import { kit, raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { world } from '../support/world.js';

test.each(['exit', 'wedge'])(
  'never sends the probe to a legacy process, which might meet it with %s',
  async (probe) => {
    const here = world();
    here.configure({ s: raw({ probe, journal: here.path('journal') }) });
    expect((await here.run(['tools'])).stdout).toContain('s__echo');
    expect(here.lines('journal')).not.toContain('server/discover');
    expect(here.lines('journal').slice(1, 3)).toEqual(['initialize', 'notifications/initialized']);
  },
);

test('does not take a modern server that starts slowly for a legacy one', async () => {
  const peer = await connect(world({ s: raw({ probe: 'modern', delay: 2600 }) }));
  expect((await peer.json('s__echo')).line).toContain('"io.modelcontextprotocol/protocolVersion":"2026-07-28"');
});

test.each([
  ['exits on', 'process.exit(1)'],
  ['ignores', ''],
])('finds a modern process that %s initialize', async (_, reaction) => {
  const script = `require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
    const { id, method } = JSON.parse(line);
    if (method === 'initialize') { ${reaction}; return; }
    const tools = [{ name: 't', inputSchema: { type: 'object' } }];
    const result = { supportedVersions: ['2026-07-28'], capabilities: { tools: {} }, tools };
    console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
  })`;
  const here = world({ s: { command: process.execPath, args: ['-e', script], startupTimeout: '12s' } });
  expect((await here.run(['call', 's__t'])).exitCode).toBe(0);
});

test('speaks the legacy era to a process of both, unless "protocol" chooses', async () => {
  const both = (protocol) => kit('modern', { env: { BOTH_ERAS: 1 }, protocol });
  const servers = { auto: both(), legacy: both('legacy'), modern: both('modern') };
  const peer = await connect(world({ ...servers, old: raw({}, { protocol: 'modern' }) }), { sdk: '2.x modern' });
  const eras = await Promise.all(Object.keys(servers).map(async (name) => (await peer.json(`${name}__whoami`)).era));
  expect(eras).toEqual(['legacy', 'legacy', 'modern']);
  await expect(peer.call('old__echo')).rejects.toThrow('set its "protocol"');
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
