import assert from 'node:assert/strict';
import { closeSync, cpSync, existsSync, openSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { NODE, PACKAGE, SERVER, WindowsUser } from '../windows-user.js';

const HOST_FILE = 'AppData/Roaming/Claude/claude_desktop_config.json';
const STORE = 'AppData/Local/Packages/Claude_pzs8sxrjxfjjc/LocalCache';
const NOTES = { command: NODE, args: [SERVER] };

/** Starts the one entry in the host's file as the host would, and calls the server through it. */
async function callAsHost(user, file) {
  const entries = Object.values(JSON.parse(user.read(file)).mcpServers);
  assert.equal(entries.length, 1);
  assert.match(entries[0].args[0], /trunkline\.js$/);
  const host = await user.connect(entries[0]);
  const { tools } = await host.client.listTools();
  assert.ok((await host.call(tools.find(({ name }) => name.endsWith('whoami')).name)).pid);
  return entries[0];
}

test('a first run adds a server, calls it, and keeps its state outside AppData', async (t) => {
  const user = new WindowsUser(t);
  const shown = await user.run(['add', 'notes', '--yes', '--', NODE, SERVER, 'two words']);
  assert.ok(shown.includes(`+++ ${user.configFile}`), shown);
  assert.ok(existsSync(user.configFile));
  assert.match(await user.run(['call', 'notes__whoami']), /two words/);
  assert.equal((await user.run(['usage', '--json'])).tools.total_calls, 1);
  assert.match(await user.run(['doctor']), /"notes" starts[^]*Errors: 0/);
  assert.ok(existsSync(user.path('.local/state/trunkline/trunkline.db')));
  assert.ok(!existsSync(user.path('AppData/Local/trunkline')));
});

test("link works while another program has the host's file open, and undo restores it", async (t) => {
  const user = new WindowsUser(t);
  const before = `${JSON.stringify({ mcpServers: { notes: NOTES } }, null, 2)}\n`.replaceAll('\n', '\r\n');
  const file = user.write(HOST_FILE, before);
  const held = openSync(file, 'r');
  t.after(() => closeSync(held));
  assert.throws(() => renameSync(user.write('other', ''), file), { code: 'EPERM' });

  await user.run(['import', 'claude-desktop', '--yes']);
  await user.run(['link', 'claude-desktop', '--yes']);
  await callAsHost(user, HOST_FILE);
  await user.run(['undo', '--yes']);
  assert.equal(user.read(HOST_FILE), before);
});

test("link through npx works again while the Store's Claude runs the lasting copy", async (t) => {
  const user = new WindowsUser(t);
  const file = `${STORE}/Roaming/Claude/claude_desktop_config.json`;
  user.write(file, JSON.stringify({ mcpServers: { notes: NOTES } }));
  const cached = 'AppData/Local/npm-cache/_npx/1/node_modules/trunkline';
  cpSync(PACKAGE, user.path(cached), { recursive: true, filter: () => true });
  const link = (host) => user.run(['link', host, '--yes'], { script: user.path(`${cached}/dist/trunkline.js`) });

  user.configure({ notes: NOTES });
  await link('claude-desktop');
  const { args } = await callAsHost(user, file);
  assert.doesNotMatch(args[0], /AppData/);
  assert.throws(() => openSync(`${dirname(args[0])}/windows/koffi-x64.node`, 'w'), { code: 'EBUSY' });
  await link('cursor');

  // Another build of the same version.
  user.write(`${cached}/dist/windows/koffi-x64.node`, 'not an addon');
  await link('windsurf');
  // That gateway has no job objects, and still serves.
  await callAsHost(user, file);
});

test("what is under AppData already stays in use, even in the Store's private copy", async (t) => {
  const user = new WindowsUser(t);
  user.write(`${STORE}/Roaming/trunkline/trunkline.yaml`, JSON.stringify({ mcpServers: { notes: NOTES } }));
  const stored = (folder) =>
    user.run(['call', 'notes__whoami'], {
      env: {
        TRUNKLINE_HOME: user.path(folder),
        TRUNKLINE_CONFIG: user.path(`${STORE}/Roaming/trunkline/trunkline.yaml`),
      },
    });
  const calls = async () => (await user.run(['usage', '--json'])).tools.total_calls;

  await stored(`${STORE}/Local/trunkline`);
  await user.run(['call', 'notes__whoami']);
  assert.equal(await calls(), 2);

  await stored('AppData/Local/trunkline');
  assert.equal(await calls(), 1);
  user.configure({ notes: NOTES });
  assert.match(await user.run(['doctor', '--no-start']), /will not share this state[^]*Claude reads .* in place of/);
});
