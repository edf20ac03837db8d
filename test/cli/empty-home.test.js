// Any command may be the first that a user runs. Each row gets a home with nothing in it.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { CLI, RAW } from '../support/paths.js';
import { initialize } from '../support/wire-clients.js';
import { firstRun } from '../support/world.js';

const OUTCOMES = Array.from({ length: 40 }, (_, index) =>
  JSON.stringify({
    prompt: `${index % 2 ? 'Prove the theorem' : 'Say hello'} ${index}`,
    weak_correct: index % 2 === 0,
    strong_correct: true,
  }),
).join('\n');

const GREETING = `${JSON.stringify(initialize())}\n`;

/**
 * By command: what follows it, and what it must print. A command that has nothing to work on yet has an `exitCode`,
 * and must say what is missing. `files` are written to the working folder.
 */
const ROWS = {
  stdio: { input: GREETING, prints: /"serverInfo"/ },
  serve: { args: '--port 0', stays: true, prints: /http:\/\/127.0.0.1:\d+\/mcp/ },
  connect: { args: async (here) => (await here.kit('legacy', 'http')).url, input: GREETING, prints: /"serverInfo"/ },
  login: { args: 'docs', exitCode: 2, prints: /no server named "docs"/ },
  status: { prints: /trunkline (?:init|add)/ },
  logs: { prints: /^$/ },
  service: { args: 'install --dry-run', prints: /serve/ },
  validate: { prints: /trunkline.yaml/ },
  tools: { prints: /server_status/ },
  call: { args: 'server_status', prints: /"servers"/ },
  usage: { args: '--json', prints: /"total_calls": 0/ },
  ask: { args: 'Hello', exitCode: 2, prints: /no model backend/ },
  'router explain': { args: 'Hello', exitCode: 2, prints: /no model backend/ },
  'router train': { args: 'outcomes.jsonl', files: { 'outcomes.jsonl': OUTCOMES }, prints: /Trained on 40/ },
  'router eval': { args: 'outcomes.jsonl', files: { 'outcomes.jsonl': OUTCOMES }, prints: /APGR/ },
  init: { args: '--yes', prints: /\.config\/trunkline\/trunkline.yaml/ },
  import: {
    args: 'mcp.json --yes',
    files: { 'mcp.json': '{ "mcpServers": { "notes": { "command": "npx" } } }' },
    prints: /\+ +notes:/,
  },
  link: { args: 'cursor --yes', prints: /\+ +"trunkline"/ },
  unlink: { args: 'cursor --yes', prints: /not linked/ },
  search: { args: 'memory --offline', prints: /^memory/m },
  add: { args: 'memory --yes --offline', prints: /Added "memory", with \d+ tools/ },
  remove: { args: 'memory --yes', exitCode: 2, prints: /no server named "memory"/ },
  undo: { args: '--list', prints: /No change/ },
  doctor: { args: '--port 0', prints: /No server is configured/ },
  'key create': { args: 'laptop', prints: /tl_\w+/ },
  'key list': { args: '--json', prints: /\[\]/ },
  'key revoke': { args: 'laptop', exitCode: 1, prints: /no key named "laptop"/ },
  'key code': { args: '--json', prints: /"code"/ },
  'key invite': { args: 'lab --json', prints: /"invitation"/ },
  'key approve': { args: 'SHA256:abc', exitCode: 1, prints: /No key with that fingerprint/ },
  'secret set': { args: 'token', input: 'a-value', prints: /secret:token/ },
  'secret list': { args: '--json', prints: /\[\]/ },
  'secret remove': { args: 'token', exitCode: 1, prints: /no secret named "token"/ },
  'pins diff': { prints: /No tool has changed/ },
  'pins approve': { prints: /No change is waiting/ },
  'state backup': { args: 'backup', prints: /Backed up/ },
  'state copy': { exitCode: 2, prints: /store/ },
  'state discard': { prints: /opens everything/ },
  console: { exitCode: 1, prints: /trunkline serve/ },
  audit: { args: '--json', prints: /^$/ },
};

function commandsOf({ commands }) {
  return commands.flatMap((each) =>
    each.commands.length === 0 ? each.name() : commandsOf(each).map((name) => `${each.name()} ${name}`),
  );
}

test('every command has a row', () => {
  expect(Object.keys(ROWS).toSorted()).toEqual(commandsOf(createProgram()).toSorted());
});

test.for(Object.keys(ROWS))('trunkline %s works in an empty home', async (command) => {
  const { args = '', files = {}, input = '', stays, exitCode = 0, prints } = ROWS[command];
  const here = firstRun();
  for (const [name, text] of Object.entries(files)) here.write(name, text);
  // No test downloads a package, or asks the machine's own Ollama.
  here.write('bin/npx', `#!/bin/sh\nexec '${process.execPath}' '${RAW}'\n`, { mode: 0o755 });
  Object.assign(here.env, { PATH: `${here.path('bin')}:${here.env.PATH}`, OLLAMA_HOST: 'none://' });
  const words = `${command} ${typeof args === 'string' ? args : await args(here)}`.trim().split(' ');
  expect(readdirSync(here.env.HOME)).toEqual([]);

  const running = here.spawn(process.execPath, [CLI, ...words]);
  const closed = once(running.child, 'close');
  running.child.stdin.end(input);
  if (stays) await running.printed(prints).then(() => running.stop());
  const [code] = await closed;
  expect(code, running.output()).toBe(exitCode);
  expect(running.output()).toMatch(prints);
  expect(running.output()).not.toMatch(/ENOENT|does not exist|no such (?:file|table)|Warning:|^\s+at /m);
});
