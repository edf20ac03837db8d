import { expect, test } from 'vitest';
import { eventually } from '../support/world.js';
import { gateway, setUp } from './set-up.js';

const refreshes = ({ grants }) => grants.filter((grant) => grant === 'refresh_token').length;

test('five parallel calls from three processes make one refresh', async () => {
  const { here, server } = await setUp();
  await here.run(['login', 's']);
  const gateways = await Promise.all([gateway(here), gateway(here), gateway(here)]);
  await Promise.all(gateways.map(({ call }) => call('s__read')));

  server.access.clear();
  server.refused = 0;
  server.beforeTokens = () => eventually(() => void expect(server.refused).toBeGreaterThanOrEqual(5));
  const answers = await Promise.all([0, 1, 2, 0, 1].map((index) => gateways[index].call('s__read')));
  expect(answers).toEqual(Array(5).fill('"read"'));
  expect(refreshes(server)).toBe(1);
  expect(server.visits).toHaveLength(1);
});

test('a token is renewed before its end, kept through an outage, and dropped when it is revoked', async () => {
  const { here, server } = await setUp({ lifetime: 1 });
  await here.run(['login', 's']);
  const running = await gateway(here);
  await running.call('s__read');
  const before = refreshes(server);
  const refused = server.refused;
  server.lifetime = 3600;
  await eventually(async () => {
    expect(await running.call('s__read')).toBe('"read"');
    expect(refreshes(server)).toBeGreaterThan(before);
  });
  expect(server.refused).toBe(refused);

  server.access.clear();
  server.beforeTokens = () => 503;
  expect(await running.call('s__read')).toMatch(/could not be given a token.*refresh_token=\[redacted]/);
  server.beforeTokens = () => {};
  await eventually(async () => expect(await running.call('s__read')).toBe('"read"'));

  server.access.clear();
  server.refresh.clear();
  expect(await running.call('s__read')).toContain('trunkline login s');
  for (const token of server.issued) expect(running.output()).not.toContain(token);
});
