import { beforeAll, expect, test } from 'vitest';
import { raw } from '../support/paths.js';
import { connect } from '../support/sdk-clients.js';
import { eventually, sharedWorld, world } from '../support/world.js';
import { refusal } from './set-up.js';

const shared = sharedWorld();
let peer;
const run = (code, options) => peer.call('run_code', { code }, options);

beforeAll(async () => {
  const limits = { codeTime: '2s', codeCalls: 5, codeMemory: '24MiB', codeOutput: '10KiB' };
  peer = await connect(
    shared().configure(
      { s: raw({ journal: shared().path('journal') }, { exclude: ['exit'] }) },
      { toolMode: 'code', limits },
    ),
  );
});

test('code chains tools, and gives what it returns and logs', async () => {
  expect((await peer.toolNames()).sort()).toEqual(['find_tools', 'run_code', 'server_status', 'usage_report']);
  const { structuredContent } = await run(`
    await tools.s__set({ value: { n: 20, text: 'a\\0é😀' } });
    const [{ value }, other] = await Promise.all([callTool('s__state'), tools['s__echo']()]);
    console.log('got', value.n, { a: 1 });
    const failed = await tools.s__fail({ error: { code: 1, message: 'No' } }).catch((error) => error.message);
    return [value.n + 1, value.text, other.name, failed]; // the end`);
  expect(structuredContent).toEqual({ result: [21, 'a\0é😀', 'echo', 'No'], logs: ['got 20 {"a":1}'] });
});

test('code has nothing of the host, and nothing of an earlier run', async () => {
  await run('globalThis.left = 1');
  const globals = ['process', 'require', 'fetch', 'std', 'os', 'setTimeout', 'left'];
  expect(
    await peer.json('run_code', {
      code: `return [${globals.map((name) => `typeof ${name}`)}, callTool.constructor('return typeof process')()]`,
    }),
  ).toEqual(Array(8).fill('undefined'));
});

test.each([
  ['for (;;);', 'limits.codeTime'],
  ['for (;;) await null;', 'limits.codeTime'],
  ["/^(a+)+$/.test('a'.repeat(60) + '!')", 'limits.codeTime'],
  ['for (;;) await tools.s__echo().catch(() => {});', 'limits.codeCalls'],
  ["for (;;) console.log('x');", 'limits.codeOutput'],
  ["return 'x'.repeat(20000)", 'limits.codeOutput'],
  ['const f = () => f() + 1; f()', 'stack'],
  ['await new Promise(() => {})', 'never happen'],
  ["await import('fs')", 'fs'],
  ['\nnull.x', 'line 2'],
  ["throw new Error('Index out of bounds')", 'Index out of bounds'],
  ["await tools.s__fail({ error: { code: 1, message: 'GPU out of memory' } })", 'GPU'],
  ['return (', 'SyntaxError'],
  ['await tools.s__exit({})', 'Unknown tool'],
  ["await tools.run_code({ code: '1' })", 'directly'],
  ['await tools.s__echo(5)', 'must be an object'],
])('%j is stopped with %j', async (code, reason) => {
  expect(await refusal(run(code))).toContain(reason);
});

test('waiting for a tool is no computing, and an abandoned call is cancelled', async () => {
  expect(
    await peer.json('run_code', {
      code: "tools.s__sleep({ ms: 600000 }); return tools.s__sleep({ ms: 2500, tag: 'slow' })",
    }),
  ).toMatchObject({ tag: 'slow' });
  await eventually(() => expect(shared().lines('journal')).toContain('notifications/cancelled'));
});

test('endless code blocks nobody, is bounded in number, and ends when it is cancelled', async () => {
  const other = await connect(world({ s: raw() }, { toolMode: 'code', limits: { codeTime: '10m', codeRuns: 1 } }));
  const abort = new AbortController();
  const endless = refusal(
    other.call('run_code', { code: "await tools.s__set({ value: 'spinning' }); for (;;);" }, { signal: abort.signal }),
  );
  await eventually(async () => expect((await other.json('s__state')).value).toBe('spinning'));
  expect(await refusal(other.call('run_code', { code: '' }))).toContain('limits.codeRuns');
  abort.abort();
  await endless;
  await eventually(async () => expect(await other.json('run_code', { code: 'return 1' })).toBe(1));
});

test('a long log comes whole and in order', async () => {
  const { logs } = (await run('for (let n = 0; n < 2500; n++) console.log(n % 10);')).structuredContent;
  expect(logs).toEqual(Array.from({ length: 2500 }, (_, n) => String(n % 10)));
});

test('memory is bounded, and calls under way count against it', async () => {
  const limits = { codeMemory: '16MiB', codeTime: '1m' };
  const other = await connect(world({ s: raw() }, { toolMode: 'code', limits }));
  for (const code of [
    'return new Uint8Array(2e7).length',
    'const all = []; for (let n = 0; n < 20; n++) all.push(new Uint8Array(1e6));',
    'for (const all = []; ; ) try { all.push({}); } catch {}',
    "let all = []; for (;;) all = [all, {}, 'x'.repeat(999)];",
    "const pad = 'x'.repeat(1e6); for (let n = 0; n < 20; n++) tools.s__sleep({ ms: 600000, pad });",
  ])
    expect(await refusal(other.call('run_code', { code })), code).toContain('limits.codeMemory');
  const passing = 'let sum = 0; for (let n = 0; n < 100; n++) sum += new Uint8Array(1e6).length; return sum';
  expect(await other.json('run_code', { code: passing })).toBe(1e8);
});
