import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { eventually, noneLeft, processesWith, SERVER, WindowsUser } from '../windows-user.js';

/** A stand-in for Docker that notes its commands, and runs the server itself. */
const ENGINE = `
  require('fs').appendFileSync(__dirname + '/calls', process.argv.slice(2).join(' ') + '\\n');
  if (process.argv[2] === 'run') import(${JSON.stringify(pathToFileURL(SERVER))});`;

/** A server behind a .cmd file that ignores the end of its input. `mark` finds its processes. */
function stubborn(user) {
  const mark = randomUUID();
  user.shim('notes');
  return { mark, entry: { command: 'notes', args: ['stubborn', mark] } };
}

for (const end of ['stop', 'kill']) {
  test(`a ${end} leaves no process and no container`, async (t) => {
    const user = new WindowsUser(t);
    const { mark, entry } = stubborn(user);
    user.shim('docker', ENGINE);
    const host = await user.configure({ notes: entry, boxed: { image: 'notes', args: entry.args } }).connect();
    await host.call('notes__orphan', { mark });
    const { args } = await host.call('boxed__whoami');
    const container = args[args.indexOf('--name') + 1];
    // Two servers, the cmd.exe of each, and the orphan.
    await eventually(() => assert.equal(processesWith(mark).length, 5));
    assert.doesNotMatch(user.read('my bin/calls'), /^rm/m);

    if (end === 'kill') process.kill(host.pid, 'SIGKILL');
    // The client's own close would kill a gateway that takes two seconds.
    else host.stdin.end();
    await noneLeft(mark);
    await eventually(() => assert.ok(user.read('my bin/calls').includes(`rm --force ${container}`)));
    await noneLeft('TRUNKLINE_TIDY');
    await noneLeft('trunkline.js');
  });
}

test('a window attaches to serve, follows a reload, and carries on when serve is killed', async (t) => {
  const user = new WindowsUser(t);
  const first = stubborn(user);
  const second = stubborn(user);
  const gateway = await user.configure({ notes: first.entry }).serve();
  const host = await user.connect();
  const { pid } = await host.call('notes__whoami');
  assert.match(await user.run(['call', 'notes__whoami']), new RegExp(`"pid":${pid},`));

  user.configure({ notes: second.entry });
  await eventually(async () => assert.deepEqual((await host.call('notes__whoami')).args, second.entry.args));
  await noneLeft(first.mark);

  const orphan = randomUUID();
  await host.call('notes__orphan', { mark: orphan });
  await eventually(() => assert.equal(processesWith(orphan).length, 1));
  gateway.child.kill('SIGKILL');
  await noneLeft(orphan);
  await eventually(() => host.call('notes__whoami'));
});

test('a server that crashes takes its descendants with it', async (t) => {
  const user = new WindowsUser(t);
  const host = await user.configure({ notes: stubborn(user).entry }).connect();
  const mark = randomUUID();
  await host.call('notes__orphan', { mark });
  await eventually(() => assert.equal(processesWith(mark).length, 1));
  await assert.rejects(host.call('notes__crash'), /exited with code 3/);
  await noneLeft(mark);
});
