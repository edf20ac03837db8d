import { expect, test } from 'vitest';
import { document, get, startGateway } from '../openapi/api.js';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { initialize, request, stdio } from '../support/wire-clients.js';
import { world } from '../support/world.js';

const OPERATIONS = 55;

test('a list of 11 MB reaches the official stdio clients in pages, small servers first, with advice', async () => {
  const here = world();
  // Two bytes a character, since it is bytes that count.
  const description = 'é'.repeat(50_000);
  const paths = Array.from({ length: OPERATIONS }, (_, n) => [`/${n}`, get(`op${n}`, { description })]);
  const file = here.write('large.json', JSON.stringify(document(Object.fromEntries(paths))));
  const large = { openapi: { document: file, baseUrl: 'http://127.0.0.1:9' } };
  here.configure({ one: large, two: large, small: raw() }, { limits: { listWait: '60s' } });
  const whole = Object.keys(await (await startGateway(here)).tools()).sort();
  expect(whole.filter((name) => /^(?:one|two)__/.test(name))).toHaveLength(2 * OPERATIONS);

  const { client, call } = await connect(here, { sdk: '1.x' });
  const first = await client.listTools();
  const second = await client.listTools({ cursor: first.nextCursor });
  expect(first.tools.map(({ name }) => name)).toContain('small__echo');
  expect([...first.tools, ...second.tools].map(({ name }) => name).sort()).toEqual(whole);
  expect(second.nextCursor).toBeUndefined();
  expect((await call('small__echo')).isError).toBeFalsy();
  expect((await (await connect(here, { sdk: '2.x modern' })).toolNames()).sort()).toEqual(whole);

  const plain = stdio(here);
  await plain.send(initialize());
  expect((await plain.send(request(1, 'tools/list', { cursor: 'stale.1' }))).error.message).toContain('cursor');
  await plain.printed(/list of tools is 10\.\d MiB.*"two" \(5\.\d MiB\).*toolMode: search/);
  const { findings } = JSON.parse((await here.run(['doctor', '--json', '--port', '0'])).stdout);
  expect(findings).toContainEqual(
    expect.objectContaining({ status: 'warning', message: expect.stringContaining('10 MiB') }),
  );
});
