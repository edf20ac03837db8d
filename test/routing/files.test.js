import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, world } from '../support/world.js';
import { refusal, SDKS } from './set-up.js';

async function twoCallers(files) {
  const here = world({}, { files: { tools: true, ...files } });
  const gateway = await here.serve();
  return { here, gateway, local: await connect(here, { url: gateway.url }), owner: await connect(here) };
}

test("a caller's folder is its own, and the shared one is everyone's", async () => {
  const { local, owner } = await twoCallers();
  await local.call('file_write', { path: 'output/mine.txt', content: 'local' });
  const { uri, url } = await owner.json('file_write', {
    path: 'shared/a b (é).bin',
    content: 'AAH/',
    encoding: 'base64',
  });
  expect(url).toBeUndefined();
  expect((await owner.client.readResource({ uri })).contents[0].blob).toBe('AAH/');
  expect(await refusal(owner.call('file_read', { path: 'output/mine.txt' }))).toContain('no file');
  expect((await owner.json('file_list')).files.map(({ path }) => path)).toEqual(['shared/a b (é).bin']);
  const read = await local.json('file_read', { path: 'shared/a b (é).bin' });
  expect([read.base64, [...new Uint8Array(await (await fetch(read.url)).arrayBuffer())]]).toEqual([
    'AAH/',
    [0, 1, 255],
  ]);

  const content = 'aé😀'.repeat(5);
  await local.call('file_write', { path: 'wide.txt', content });
  let whole = '';
  for (let page = { next: 0 }; page.next !== undefined; whole += page.text)
    page = await local.json('file_read', { path: 'wide.txt', offset: page.next, length: 5 });
  expect(whole).toBe(content);
});

test('no path and no symbolic link leads out', async () => {
  const { here, local } = await twoCallers();
  here.write('outside/secret.txt', 'secret');
  const { url } = await local.json('file_write', { path: 'swapped.txt', content: 'harmless' });
  await local.call('file_delete', { path: 'swapped.txt' });
  const root = here.path('files/callers/local');
  mkdirSync(root, { recursive: true });
  symlinkSync(here.path('outside'), `${root}/door`);
  symlinkSync(here.path('outside/secret.txt'), `${root}/swapped.txt`);

  const paths = [
    '../../../outside/secret.txt',
    here.path('outside/secret.txt'),
    'shared/../../master.key',
    '..\\owner\\x',
    'C:x',
    'a\0b',
    '.. /x',
    'nul',
    'door/secret.txt',
    'door/new.txt',
    'swapped.txt',
  ];
  for (const path of paths)
    for (const name of ['file_read', 'file_write', 'file_list', 'file_delete'])
      expect(await refusal(local.call(name, { path, content: 'x' })), `${name} ${path}`).toMatch(
        /is relative|symbolic link/,
      );
  expect((await fetch(url)).status).toBe(404);
  expect((await local.json('file_list')).files).toEqual([]);
  expect([readdirSync(here.path('outside')), here.lines('outside/secret.txt')]).toEqual([['secret.txt'], ['secret']]);
});

test('a link is signed, expires, and serves a page that can run no script', async () => {
  const { local } = await twoCallers({ linkTtl: '3s' });
  const { url } = await local.json('file_write', { path: 'page.html', content: '<script>1</script>' });
  const { headers, status } = await fetch(url);
  expect([status, headers.get('content-security-policy'), headers.get('x-content-type-options')]).toEqual([
    200,
    expect.stringMatching(/^sandbox; default-src 'none'/),
    'nosniff',
  ]);
  const [, body] = /files\/([^.]+)/.exec(url);
  const other = Buffer.from(JSON.stringify(['callers/local', 'page.html', 9e12])).toString('base64url');
  for (const forged of [
    url.replace(body, other),
    url.replace('page.html', 'other.html'),
    `${url}/x`,
    url.replace(/\.[^/.]+\/page/, '/page'),
  ])
    expect((await fetch(forged)).status).toBe(404);
  await eventually(async () => expect((await fetch(url)).status).toBe(404));
});

test('parallel writes keep to the quota, and a refused one leaves the old file', async () => {
  const { local } = await twoCallers({ quota: '16KiB' });
  const write = (path, size) => local.call('file_write', { path, content: 'x'.repeat(size) });
  const results = await Promise.all([0, 1, 2, 3, 4].map((index) => write(`f${index}`, 8000)));
  expect(results.filter(({ isError }) => !isError)).toHaveLength(2);
  const [{ path }] = (await local.json('file_list')).files;
  expect(await refusal(write(path, 9000))).toContain('files.quota');
  expect((await local.json('file_read', { path })).size).toBe(8000);
});

test.each(SDKS)('a large result is saved whole, or else goes on whole (%s)', async (sdk) => {
  const here = world({ s: raw() }, { toolMode: 'code', files: { largeResults: '10KiB', quota: '100KiB' } });
  const peer = await connect(here, { sdk });
  const input = (times) => ({ result: '{"content":[{"type":"text","text":"@"}]}', times });
  expect((await peer.call('s__verbatim', input(100))).content).toHaveLength(1);
  expect(
    await peer.json('run_code', { code: `return (await tools.s__verbatim(${JSON.stringify(input(50_000))})).length` }),
  ).toBe(50_000);
  expect(existsSync(here.path('files'))).toBe(false);

  const [{ text }, { uri }] = (await peer.call('s__verbatim', input(50_000))).content;
  expect(text.length).toBeLessThan(2000);
  expect((await peer.client.readResource({ uri })).contents[0].text).toBe('x'.repeat(50_000));
  expect((await peer.call('s__verbatim', input(200_000))).content[0].text).toHaveLength(200_000);
});

test('nothing is left behind by a file that is deleted, or by one that is refused', async () => {
  const here = world({}, { files: { tools: true } });
  const peer = await connect(here);
  for (const path of ['a/b/c/d.txt', 'a/kept.txt']) await peer.call('file_write', { path, content: 'x' });
  await peer.call('file_delete', { path: 'a/b/c/d.txt' });
  expect(await refusal(peer.call('file_write', { path: 'half\ud800', content: 'x' }))).toContain('A path is');
  expect(await refusal(peer.call('file_write', { path: 'cut', content: 'YQ==YQ==', encoding: 'base64' }))).toContain(
    'not base64',
  );
  const [caller] = readdirSync(here.path('files/callers'));
  expect(readdirSync(here.path(`files/callers/${caller}`), { recursive: true })).toHaveLength(2);
});
