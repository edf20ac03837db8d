import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { CLI } from '../support/paths.js';
import { freePort, startRelay, startSshd } from '../support/sshd.js';
import { httpClient, stdioClient } from './clients.js';
import { makeDisk } from './disk.js';
import { STEADY } from './ledger.js';
import { kill, liveServers } from './processes.js';

export const SERVERS = [STEADY, 'legacy', 'modern', 'remote', 'web', 'moving'];
/** A legacy server that asks makes clients take turns, so it gets only calls that ask, and few. */
export const ASKING = 'asking';

const here = (name) => join(import.meta.dirname, name);
const BYTES_A_RECORD = 200;

/**
 * Three gateways on one state folder: `serve` with an HTTP client of each era, a `stdio` that runs its own servers,
 * and a `stdio` that attaches to those of `serve`.
 */
export async function buildRig(world, ledger, { calls, disk: diskKind }) {
  const disk = await makeDisk(world, 32 * 2 ** 20 + calls * BYTES_A_RECORD, diskKind);
  const env = { ...world.env, TRUNKLINE_HOME: disk.folder, TRUNKLINE_CONFIG: world.configFile };
  const roll = world.path('servers');
  mkdirSync(roll);
  world.defer(() => liveServers(roll).forEach(({ pid }) => kill(pid)));
  const entry = (...words) => ({ command: process.execPath, args: [here('server.js'), roll, ...words] });

  const sshd = await startSshd(world);
  const relay = await startRelay(world, sshd.port);
  const webPort = await freePort();
  async function startWeb() {
    const web = world.spawn(process.execPath, entry('web', 'legacy', String(webPort)).args);
    await web.printed(/listening/);
    return web;
  }

  function configure(version) {
    const ssh = { ...sshd.ssh, port: relay.port, hostKey: sshd.hostKey.fingerprint, keepAlive: '500ms' };
    const mcpServers = {
      [STEADY]: entry(STEADY, 'legacy'),
      legacy: entry('legacy', 'legacy'),
      [ASKING]: entry(ASKING, 'legacy'),
      modern: entry('modern', 'modern'),
      remote: { ...entry('remote', 'legacy'), ssh },
      web: { url: `http://127.0.0.1:${webPort}/mcp` },
      moving: { ...entry('moving', version % 2 ? 'modern' : 'legacy'), env: { VERSION: String(version) } },
    };
    // Abandoned sessions must go within the run, or they would look like a leak.
    save(JSON.stringify({ mcpServers, limits: { sessionIdle: '2s' } }));
  }
  const save = (text) => renameSync(world.write('draft', text), world.configFile);

  function startGateway(name, args) {
    const child = spawn(process.execPath, ['--expose-gc', '--require', here('probe.cjs'), CLI, ...args], {
      env,
      stdio: ['pipe', 'pipe', 'pipe', 'ipc'],
    });
    child.stdin.on('error', () => {});
    const log = createInterface({ input: child.stderr });
    const tail = [];
    log.on('line', (line) => tail.push(line) > 20 && tail.shift());
    const exited = once(child, 'exit');
    world.defer(() => (child.kill('SIGKILL'), exited));
    /** Settles at the next line of its log that matches. */
    const logs = (pattern) =>
      new Promise((resolve) => {
        const look = (line) => pattern.test(line) && (log.off('line', look), resolve());
        log.on('line', look);
      });
    const memory = async () => (child.send('memory'), (await once(child, 'message'))[0]);
    return { name, child, pid: child.pid, exited, tail, logs, memory };
  }

  const web = await startWeb();
  configure(0);
  const serve = startGateway('serve', ['serve', '--port', '0']);
  const [welcome] = await once(serve.child.stdout, 'data');
  const origin = /http:\/\/[^/]+/.exec(welcome)[0];
  const alone = startGateway('stdio', ['stdio', '--no-attach']);
  const attached = startGateway('attached', ['stdio']);
  alone.client = await stdioClient(ledger, alone.child, 'legacy');
  attached.client = await stdioClient(ledger, attached.child, 'modern');
  const httpClients = [await httpClient(ledger, origin, 'legacy'), await httpClient(ledger, origin, 'modern')];
  world.defer(() => Promise.all(httpClients.map((client) => client.vanish())));

  return {
    ledger,
    env,
    disk,
    roll,
    sshd,
    relay,
    origin,
    web,
    startWeb,
    configure,
    save,
    startGateway,
    httpClients,
    run: (args) => world.run(args, { env }),
    gateways: [serve, alone, attached],
    clients: [...httpClients, alone.client, attached.client],
  };
}
