// Each fault takes the rig, a random sequence and the round's number, and settles when it has been undone.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { httpClient, stdioClient } from './clients.js';
import { STEADY } from './ledger.js';
import { kill, liveServers } from './processes.js';
import { ASKING, SERVERS } from './rig.js';

const ERAS = ['legacy', 'modern'];
const times = (count, make) => Array.from({ length: count }, make);
const everyLog = ({ gateways }, pattern) => Promise.all(gateways.map(({ logs }) => logs(pattern)));

/** Settles once each client has a call in flight on the server, which only the fault will end. */
async function occupy({ clients }, server) {
  const calls = clients.map((client) => client.call(server, { progress: true, wait: 30_000 }));
  await Promise.all(calls.map(({ heard }) => heard));
  return () => Promise.all(calls.map(({ done }) => done));
}

async function killServer(rig, random) {
  const victim = random.pick(['legacy', 'modern', 'remote', 'moving']);
  const ended = await occupy(rig, victim);
  for (const { pid, name } of liveServers(rig.roll)) if (name === victim || name === ASKING) kill(pid);
  await ended();
}

async function killWebServer(rig) {
  const ended = await occupy(rig, 'web');
  await rig.web.stop('SIGKILL');
  await ended();
  rig.web = await rig.startWeb();
}

/** A link that goes silent takes seconds to notice, so most are cut outright. */
async function cutSsh(rig, _, round) {
  const ended = await occupy(rig, 'remote');
  if (round % 8 === 1) await (rig.relay.silence(), ended());
  rig.relay.cut();
  await ended();
}

async function reload(rig, _, round) {
  if (round % 4 === 0) {
    const refused = everyLog(rig, /was not reloaded/);
    rig.save('{ "mcpServers": [');
    await refused;
  }
  const reloaded = everyLog(rig, /was reloaded/);
  rig.configure(round + 1);
  await reloaded;
}

/** A client leaves only when each of its calls has shown progress, so that all must be in the usage count. */
async function abandon(client, random) {
  const calls = times(8, () => client.call(random.pick(SERVERS), { progress: true, wait: 500 }));
  await Promise.all(calls.map(({ heard }) => heard));
  await client.vanish();
}

const vanishFromHttp = ({ ledger, origin }, random) =>
  Promise.all(
    ERAS.map(async (era) => {
      const own = random.fork();
      await abandon(await httpClient(ledger, origin, era), own);
    }),
  );

async function vanishFromStdio(rig, random) {
  const visitor = rig.startGateway('visitor', ['stdio']);
  await abandon(await stdioClient(rig.ledger, visitor.child, random.pick(ERAS)), random);
  const [code] = await visitor.exited;
  if (code !== 0) rig.ledger.breach('clean stop', `a gateway whose client left ended with ${code}: ${visitor.tail}`);
}

/** A key's calls never end by themselves, so only its revocation can take them off the server. */
async function revokeKey({ ledger, origin, run, httpClients }) {
  const { key } = JSON.parse((await run(['key', 'create', 'passing', '--json'])).stdout);
  const clients = await Promise.all(ERAS.map((era) => httpClient(ledger, origin, era, key)));
  const calls = clients.flatMap((client) => times(8, () => client.call(STEADY, { progress: true, hold: true })));
  await Promise.all(calls.map(({ heard }) => heard));
  for (const client of clients) client.expectRevocation();
  await run(['key', 'revoke', 'passing']);

  for (const client of clients)
    if ((await client.knock()) !== 401) ledger.breach('revocation', 'a revoked key was let in');
  for (const { done, input } of calls)
    if ((await done) !== 'revoked') ledger.breach('revocation', `${input.tag} was not cut`);
  if ((await httpClients[0].call(STEADY, { outlast: true }).done) !== 'answered')
    ledger.breach('revocation', "a revoked key's calls were left on their server");
  await Promise.all(clients.map((client) => client.vanish()));
}

/** The answers come to more than a client may be behind, and than a socket holds. */
async function stopReading({ gateways, ledger, origin }, random) {
  const { child, client } = random.pick(gateways.slice(1));
  child.stdout.pause();
  const calls = times(10, () => client.call(STEADY, { pad: 2 ** 20 }));

  const slow = await httpClient(ledger, origin, random.pick(ERAS));
  const late = slow.call(STEADY, { pad: 2 ** 22, beforeReading: () => sleep(300) });
  await new Promise((stall) => slow.call(STEADY, { pad: 2 ** 22, beforeReading: ({ done }) => (stall(), done) }));
  await late.done;
  await slow.vanish();

  child.stdout.resume();
  await Promise.all(calls.map(({ done }) => done));
}

/** The disk stays full until every gateway has said that it cannot store its records. */
async function fillDisk(rig) {
  const { disk, gateways, clients, origin } = rig;
  // A gateway complains once until a write succeeds, and a report makes it write.
  await Promise.all([
    fetch(`${origin}/api/reports/usage`).then((response) => response.text()),
    ...gateways.map(({ client }) => client?.askForUsage()),
  ]);
  // SQLite writes over its old log, and would need no new space for a long while.
  const database = new Database(join(disk.folder, 'trunkline.db'));
  database.pragma('wal_checkpoint(truncate)');
  database.close();

  const pids = gateways.map(({ pid }) => pid);
  let complained = false;
  void everyLog(rig, /cannot be stored/).then(() => (complained = true));
  await disk.fill(pids);
  while (!complained) await Promise.all([sleep(100), ...clients.map((client) => client.call(STEADY).done)]);
  await disk.free(pids);
}

/** Faults overlap, except those of one lane: a gateway that ends on a full disk has nowhere to leave its records. */
export const FAULTS = [
  { name: 'servers killed', cause: killServer },
  { name: 'HTTP server killed', cause: killWebServer },
  { name: 'SSH cut', cause: cutSsh },
  { name: 'reloads', cause: reload },
  { name: 'HTTP clients vanished', cause: vanishFromHttp },
  { name: 'clients stopped reading', cause: stopReading },
  { name: 'stdio clients vanished', cause: vanishFromStdio, lane: 'records' },
  { name: 'keys revoked', cause: revokeKey, lane: 'records' },
  { name: 'disk full', cause: fillDisk, lane: 'records' },
];
