import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Database from 'better-sqlite3';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { raw, ROOT } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { post, toolCall } from '../support/wire-clients.js';
import { world } from '../support/world.js';

const SECRET = 'hunter2-hunter2';
const PLANTED = { NODE_OPTIONS: `--require "${join(ROOT, 'test/fixtures/plant-bug.cjs')}"`, PLANTED_SECRET: SECRET };
const withSecret = (settings) => world({ s: raw({}, { env: { API_TOKEN: SECRET } }) }, settings);

/** The line of source code that the first of our frames names. */
function firstSourceLine(stack) {
  const [, file, line] = /^ +at .*?\b(src\/[\w/-]+\.ts):(\d+)\)?$/m.exec(stack);
  return readFileSync(join(ROOT, file), 'utf8').split('\n')[line - 1];
}

function expectCleanStack(output) {
  expect(output).toContain('TypeError: planted [redacted]\\n    at forged');
  expect(output).not.toContain(SECRET);
  expect(output).not.toMatch(/^ +at forged/m);
}

test.for(['text', 'json'])('a bug in a call is logged as %s with its source line, and no secret', async (format) => {
  const gateway = await withSecret({ log: { format } }).serve({ env: PLANTED });
  const { message } = await post(gateway.url, toolCall(1, 's__set', { text: 'bug-in-call' }));
  expect(message.error.message).toBe("The request failed. The gateway's log says why.");
  const logged = await gateway.printed(/^.*A request failed.*\n(?: .*\n)*/m);
  const stack = format === 'json' ? JSON.parse(logged).stack : logged;
  expectCleanStack(stack);
  expect(logged).not.toContain(SECRET);
  expect(firstSourceLine(stack)).toContain('Buffer.byteLength(');
});

test('a failure inside a library names the library, and then the line of ours that called it', async () => {
  const here = withSecret();
  const key = (await here.run(['key', 'create', 'admin', '--admin'])).stdout;
  const gateway = await here.serve();
  new Database(here.path('trunkline.db')).exec('drop table calls').close();
  expect((await restAt(gateway.origin, key)('GET /api/calls')).status).toBe(500);
  const stack = await gateway.printed(/^.*A request failed.*\n(?: .*\n)*/m);
  expect(stack).toMatch(/at .*\(node_modules\/better-sqlite3\/lib\/[\w/]+\.js:\d+\)/);
  expect(firstSourceLine(stack)).toContain('.prepare(');
});

test('a program that imports the package gets source lines too', async () => {
  const here = withSecret();
  const program = `import(process.argv[1]).then(({ serve }) => serve({ port: 0 })).then(({ url }) => console.log(url))`;
  const entry = pathToFileURL(join(ROOT, 'dist/index.mjs')).href;
  const host = here.spawn(process.execPath, ['-e', program, entry], { env: PLANTED });
  await post(await host.printed(/http:\S+/), toolCall(1, 's__set', { text: 'bug-in-call' }));
  expect(firstSourceLine(await host.printed(/^.*A request failed.*\n(?: .*\n)*/m))).toContain('Buffer.byteLength(');
});

test('a bug that ends a command prints its stack, and a mistake of the user prints none', async () => {
  const here = withSecret();
  const [thrown, uncaught, mistyped] = await Promise.all([
    here.run(['call', 's__echo', '{"text":"bug-in-output"}'], { env: PLANTED }),
    here.run(['call', 's__echo', '{"text":"bug-in-callback"}'], { env: PLANTED }),
    here.run(['call', 's__missing']),
  ]);
  for (const { exitCode, stderr } of [thrown, uncaught]) {
    expect(exitCode).toBe(1);
    expectCleanStack(stderr);
  }
  expect(firstSourceLine(thrown.stderr)).toContain('stdout.write(');
  expect(mistyped.stderr).toMatch(/^trunkline: Unknown tool[^\n]*$/);
});

test('with no source maps and no SQLite addon, it relays, says what to install, and prints the stack that it has', async () => {
  const here = withSecret();
  cpSync(join(ROOT, 'dist'), here.path('dist'), { recursive: true, filter: (path) => !path.endsWith('.map') });
  const noBuiltIn = process.getBuiltinModule('node:sqlite') ? ['--no-experimental-sqlite'] : [];
  const args = [...noBuiltIn, here.path('dist/trunkline.js'), 'call', 's__echo', '{"text":"bug-in-output"}'];
  const { stderr } = await execa(process.execPath, args, {
    env: { ...here.env, ...PLANTED },
    extendEnv: false,
    reject: false,
  });
  expect(stderr).toMatch(/addon is not installed.*Use Node 22\.13 or later, or install .* Calls are relayed/);
  expectCleanStack(stderr);
  expect(stderr).toMatch(/^ +at .*chunks[\\/][\w-]+\.js:\d+:\d+/m);
});
