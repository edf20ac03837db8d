import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { toolCall } from '../support/wire-clients.js';
import { eventually, sharedWorld } from '../support/world.js';
import { startGateway } from './api.js';
import { BIG, PNG, startSampleApi, STYLES, VALUES } from './sample-api.js';

const home = sharedWorld();
let api, other, gateway, hung;

const sent = async (...call) => {
  const result = await gateway.call(...call);
  expect(result.isError, result.content[0].text).toBeUndefined();
  return api.seen.at(-1);
};
const refusal = async (...call) => {
  const result = await gateway.call(...call);
  expect(result.isError).toBe(true);
  return result.content[0].text;
};

beforeAll(async () => {
  ({ api, other, hung } = await startSampleApi(home()));
  gateway = await startGateway(home());
});

describe('parameters', () => {
  test.each(STYLES)('%s, %s, explode %s', async (_, style, explode, ...expected) => {
    for (const [index, color] of VALUES.entries())
      expect((await sent(`t__${style}_${explode}`, { color })).url.replace(/^\/s\d+\//, '')).toBe(expected[index]);
  });

  test('any text comes back out of the request as it went in', async () => {
    const tricky = fc.constantFrom(...'./\\?#&=+%,;[] \r\n\0é😀a', '..', '%2F', '%2e');
    const text = fc.string({ unit: tricky, maxLength: 6 });
    const step = text.filter((value) => !['', '.', '..'].includes(value));
    const input = fc.record({ step, list: fc.array(text, { minLength: 1 }), key: text, crumb: text });
    const survives = fc.asyncProperty(input, async ({ key, ...rest }) => {
      const { step, list, crumb } = rest;
      const reserved = crumb.replaceAll('%', '');
      const { url, headers } = await sent('t__any', { ...rest, deep: { [key]: crumb }, json: { list }, reserved });
      const { pathname, searchParams } = new URL(url, api.origin);
      expect(pathname.split('/').map(decodeURIComponent)).toEqual(['', 'any', step, 'end']);
      expect(/list=([^&]*)/.exec(url)[1].split(',').map(decodeURIComponent)).toEqual(list);
      expect([...searchParams].slice(1)).toEqual([
        [`deep[${key}]`, crumb],
        ['reserved', reserved],
        ['json', JSON.stringify({ list })],
      ]);
      expect(headers.cookie.split(/[;=]/).map(decodeURIComponent)).toEqual(['crumb', crumb]);
    });
    await fc.assert(survives, { seed: 6570, numRuns: 100 });
  });

  test('allowReserved keeps what cannot end the value', async () => {
    expect((await sent('t__any', { step: 'a', reserved: 'a/b:%2F&#' })).url).toBe('/any/a/end?reserved=a/b:%2F%26%23');
  });

  test('a list inside an exploded object repeats its name', async () => {
    const { url } = await sent('t__form_true', { color: { page: 2, sort: ['name,desc', 'id'] } });
    expect(url.split('?')[1]).toBe('page=2&sort=name%2Cdesc&sort=id');
  });

  test('renamed arguments are sent under their own names', async () => {
    expect((await sent('shop__listItems', { page_size: 5, limit: null })).url).toBe('/v1/items?page%5Bsize%5D=5');
    expect(await sent('shop__getItem', { id: '1', header_id: 'a b' })).toMatchObject({
      url: '/v1/items/1',
      headers: { id: 'a b' },
    });
  });

  test.each([
    ['shop__getItem', { id: '..' }, 'another path'],
    ['shop__getItem', { id: '' }, 'another path'],
    ['t__label_false', { color: '.' }, 'another path'],
    ['shop__getItem', { id: '1', header_id: 'a\r\nb: c' }, 'no line break'],
    ['shop__getItem', {}, 'it needs "id"'],
    ['shop__listItems', { limt: 1 }, 'Did you mean "limit"?'],
    ['t__any', { step: 'a', spread: { key: 'mine' } }, 'another query parameter'],
    ['t__pipeDelimited_false', { color: ['a|b'] }, 'two items'],
    ['t__bytes', { body: 'plain text!' }, 'base64'],
  ])('%s sends nothing for %j', async (name, input, why) => {
    const before = api.seen.length;
    expect(await refusal(name, input)).toContain(why);
    expect(api.seen).toHaveLength(before);
  });

  test('a valid traceparent is handed on', async () => {
    const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
    expect((await sent('t__big', {}, { _meta: { traceparent } })).headers.traceparent).toBe(traceparent);
    expect((await sent('t__big', {}, { _meta: { traceparent: 'a\nb' } })).headers.traceparent).toBeUndefined();
  });
});

describe('bodies', () => {
  test('large integers cross unchanged, both ways', async () => {
    const withBig = (...call) => gateway.send(JSON.stringify(toolCall('big', ...call)).replace('"BIG"', BIG));
    await withBig('shop__createItem', { name: 'Tea', stock: 'BIG' });
    expect(String(api.seen.at(-1).body)).toBe(`{"name":"Tea","stock":${BIG}}`);
    await withBig('shop__replaceItem', { id: 'BIG', body: { id: 1 } });
    expect(api.seen.at(-1)).toMatchObject({ method: 'PUT', url: `/v1/items/${BIG}`, body: Buffer.from('{"id":1}') });
    expect((await withBig('t__big')).text).toContain(`"structuredContent":{"id": ${BIG}}`);
  });

  test('a form, text and bytes', async () => {
    const form = await sent('t__form', { body: { a: 'x&y', b: [1, 2], meta: { k: 'v' } } });
    expect(String(form.body)).toBe('a=x%26y&b=1&b=2&meta%5Bk%5D=v');
    const text = await sent('t__text', { body: 'a,é\n' });
    expect([text.headers['content-type'], String(text.body)]).toEqual(['text/csv', 'a,é\n']);
    expect((await sent('t__bytes', { body: PNG.toString('base64') })).body).toEqual(PNG);
  });

  test('multipart', async () => {
    const file = `data:image/png;name=a%22%0D%0A.png;base64,${PNG.toString('base64')}`;
    const { body, headers } = await sent('t__upload', { file, note: 'a\r\nb', meta: { a: 1 } });
    const form = await new Response(body, { headers }).formData();
    expect([form.get('note'), form.get('meta'), form.get('file').name]).toEqual(['a\r\nb', '{"a":1}', 'a"\r\n.png']);
    expect(Buffer.from(await form.get('file').arrayBuffer())).toEqual(PNG);
  });
});

describe('responses', () => {
  test.each([
    ['png', [{ type: 'image', mimeType: 'image/png', data: PNG.toString('base64') }]],
    ['pdf', [{ type: 'resource', resource: { mimeType: 'application/pdf', blob: btoa('%PDF') } }]],
    ['latin', [{ text: 'café' }]],
    ['rawDeflate', [{ text: '"é"' }]],
    ['oldGzip', [{ text: '"é"' }]],
    ['twice', [{ text: '"é"' }]],
    ['emptyGzip', [{ text: expect.stringContaining('HTTP 204') }]],
    ['empty', [{ text: expect.stringContaining('HTTP 204') }]],
    ['moved', [{ text: expect.stringContaining(BIG) }, { text: 'link: </next>; rel="next"' }]],
  ])('%s', async (name, content) => {
    expect((await gateway.call(`t__${name}`)).content).toMatchObject(content);
  });

  test.each([
    ['busy', /GET \/busy failed with HTTP 429.*Wait.*retry-after: 7.*slow down/s],
    ['huge', /limits\.messageSize/],
    ['packed', /limits\.messageSize/],
    ['falseGzip', /not valid gzip/],
    ['away', /another origin/],
  ])('%s is a tool error', async (name, text) => {
    expect(await refusal(`t__${name}`)).toMatch(text);
    expect(other.seen.map(({ url }) => url)).not.toContain('/x');
  });

  test('cancelling a call aborts its request', async () => {
    const pending = gateway.send(toolCall('hang', 't__hang')).catch(() => undefined);
    await eventually(() => expect(hung).toHaveLength(1));
    await gateway.send({ jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId: 'hang' } });
    await eventually(() => expect(hung[0].destroyed).toBe(true));
    await pending;
  });
});

describe('credentials', () => {
  test('the first alternative that is configured is sent, and only where it is asked for', async () => {
    expect(await sent('t__keys')).toMatchObject({
      url: '/keys?key=query%2Bsecret',
      headers: {
        key: 'header-secret',
        cookie: 'key=cookie-secret',
        authorization: `Basic ${btoa('ann:basic-secret')}`,
      },
    });
    expect((await sent('t__bearer')).headers.authorization).toBe('Bearer bearer-secret');
    const { headers } = await sent('t__big');
    expect([headers['x-tenant'], headers.authorization, headers.key]).toEqual(['acme', undefined, undefined]);
  });

  test('a key that is a parameter is sent, once, whatever the security says', async () => {
    const { url, headers } = await sent('t__declared');
    expect([url, headers.key, headers.cookie]).toEqual(['/declared?key=query%2Bsecret', 'header-secret', undefined]);
  });

  test('a token is shared, and replaced when it is turned down', async () => {
    await Promise.all([sent('t__oauth'), sent('t__oauth')]);
    expect((await sent('t__oauth')).headers.authorization).toBe('Bearer token-2');
    const asked = api.seen.filter(({ url }) => url === '/token');
    expect(asked.map(({ body }) => String(body))).toEqual(Array(2).fill('grant_type=client_credentials&scope=read'));
    expect(asked[0].headers.authorization).toBe(`Basic ${btoa('app:oauth-secret')}`);
  });

  test('another origin gets none, and with a baseUrl no request either', async () => {
    await gateway.call('t__elsewhere');
    expect(JSON.stringify(other.seen[0].headers)).not.toMatch(/secret|acme/);
    expect((await sent('held__elsewhere')).url).toBe('/elsewhere');
    expect(other.seen).toHaveLength(1);
  });

  test('they are in no error and no log', async () => {
    expect(await refusal('t__quote')).toContain('key=[redacted]');
    expect(gateway.output()).not.toMatch(/[-+B]secret|token-\d/);
  });
});
