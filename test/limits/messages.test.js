// Messages at the real default of each limit. test/relay/client-faults.test.js has depth, and smaller settings.
import { once } from 'node:events';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { envelope, initialize, MODERN, post, request, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';
import { capped, MIB, requiresCap, serveCapped } from './capped.js';

requiresCap();

const ping = (params) => `{"jsonrpc":"2.0","method":"ping","params":{${params}},"id":5}`;
const members = (count) => Array.from({ length: count }, (_, index) => `"${index}":0`).join();
const errorOf = async (url, body) => (await post(url, body)).message.error?.message;

test('a call of exactly 64 MiB is relayed, and one byte more is refused', async () => {
  const { url } = await serveCapped(world({ s: raw() }), 768);
  const empty = JSON.stringify(toolCall(5, 's__state', { a: '@' }));
  const ofSize = (size) => empty.replace('@', 'x'.repeat(size - empty.length + 1));
  expect((await post(url, ofSize(64 * MIB))).message.result.content).toHaveLength(1);
  expect(await errorOf(url, ofSize(64 * MIB + 1))).toContain('64 MiB (limits.messageSize)');
});

test('a line that is longer than all the memory there is gets its own error', async () => {
  const gateway = capped(world({}), 256, ['stdio']);
  const [head, tail] = ping('"a":"@"').split('@');
  const line = [head, ...Array(257).fill(Buffer.alloc(MIB, 'x')), tail, '\n'];
  await pipeline(Readable.from([...line, JSON.stringify(request(6, 'ping'))]), gateway.child.stdin);
  await gateway.printed(/"id":5,"error".*limits\.messageSize[^]*"id":6,"result"/);
});

test('a body that comes a byte at a time costs no more than its bytes', async () => {
  const { url } = await serveCapped(world({}), 192);
  const socket = connect(new URL(url).port, '127.0.0.1');
  const head = 'POST /mcp HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nTransfer-Encoding: chunked';
  const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`;
  socket.write(`${head}\r\n\r\n${chunk(' ').repeat(MIB)}${chunk(ping(''))}${chunk('')}`);
  const [answer] = await Promise.race([once(socket, 'data'), once(socket, 'end')]);
  socket.destroy();
  expect(String(answer)).toContain('200 OK');
});

test('millions of line breaks, or of members, cost no more than their bytes', async () => {
  const { url } = await serveCapped(world({}), 256);
  expect(await errorOf(url, ping('\n '.repeat(4 * MIB)))).toBeUndefined();
  expect(await errorOf(url, ping(members(249_996)))).toBeUndefined();
  expect(await errorOf(url, ping(members(249_997)))).toContain('250000 members');
  expect(await errorOf(url, ping(members(2_000_000)))).toContain('250000 members');
  expect(await errorOf(url, `[${Array(1000).fill(ping(members(2000)))}]`)).toContain('250000 members');
  expect(await errorOf(url, ping(`"arguments":{${members(300_000)}}`))).toBeUndefined();
});

test('what describes a client is not parsed at any size, in either era', async () => {
  const { url } = await serveCapped(world({}), 256);
  const dense = `{"a":[${'{},'.repeat(4 * MIB)}{}]}`;
  const filled = (message) => JSON.stringify(message).replace('"@"', dense);
  const modern = { 'mcp-protocol-version': MODERN, 'mcp-method': 'tools/list' };
  expect(await errorOf(url, filled(initialize('@')))).toContain('1 MiB');
  expect((await post(url, filled(request(1, 'tools/list', { _meta: envelope('@') })), modern)).text).toContain('1 MiB');
  expect(await errorOf(url, filled(request(1, 'logging/setLevel', { level: '@' })))).toContain('"level"');
});
