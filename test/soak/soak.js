import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { FAULTS } from './faults.js';
import { Ledger } from './ledger.js';
import { levelsOf, readGauges } from './levels.js';
import { liveServers } from './processes.js';
import { seeded } from './random.js';
import { ASKING, buildRig, SERVERS } from './rig.js';
import { comesTrue } from './soak-world.js';

export const CHECKS = [
  'one reply',
  'own reply',
  'own question',
  'revocation',
  'isolation',
  'recovery',
  'memory',
  'descriptors',
  'processes',
  'clean stop',
  'usage',
];

const CALLS_A_ROUND = 62_500;
const FEWEST_ROUNDS = 3;
const IN_FLIGHT_A_CLIENT = 48;
/** For a reply. It only bounds the run, and is far more than any should take. */
const PATIENCE = 60_000;

/** Runs rounds of calls with every fault in each, and reads the gauges between them. */
export async function soak(world, { calls, seed, disk, onRound }) {
  const ledger = new Ledger();
  const watch = setInterval(() => ledger.giveUpAfter(PATIENCE), 1000);
  world.defer(() => clearInterval(watch));
  const rig = await bounded('The start', buildRig(world, ledger, { calls, disk }));
  const step = (what, work) => bounded(what, work, rig);
  const random = seeded(seed);
  const rounds = Math.max(FEWEST_ROUNDS, Math.round(calls / CALLS_A_ROUND));
  const faults = Object.fromEntries(FAULTS.map(({ name }) => [name, 0]));
  const readings = [];

  await step('The first questions', askInTurn(rig));
  await step('The first calls', recover(rig));
  // After a lost reply or server, each further round would wait out its patience too.
  for (let round = 0; round < rounds && ledger.ended.missing === 0 && !ledger.breaches.recovery; round++) {
    const count = Math.ceil(calls / rounds);
    await step(`Round ${round + 1}`, runRound(rig, random.fork(), { round, count, faults }));
    await step('The recovery', recover(rig));
    readings.push(await step('The reading of the gauges', readGauges(rig, readings.at(-1))));
    onRound?.(round + 1, rounds, ledger);
  }
  const levels = levelsOf(readings);
  for (const { check, isLevel, text } of levels) if (!isLevel) ledger.breach(check, text);
  await step('The stop', stop(rig));
  const stored = await checkUsage(world, rig);
  return { ledger, faults, levels, stored, disk: rig.disk.kind };
}

async function runRound(rig, random, { round, count, faults }) {
  const plan = FAULTS.map((fault) => ({ ...fault, at: random.below(count * 0.8), random: random.fork() }));
  const lanes = new Map();
  let made = 0;
  async function work(client) {
    while (made < count) {
      for (const { name, lane = name, cause, at, random: own } of plan) {
        if (at !== made) continue;
        const caused = Promise.resolve(lanes.get(lane)).then(() => cause(rig, own, round));
        lanes.set(lane, caused);
        // A fault that throws is reported when the calls have ended.
        caused.then(() => faults[name]++).catch(() => {});
      }
      made++;
      // A server that is down fails its calls so fast that they would be most of the run.
      const input = inputOf(random);
      const server = random.pick(input.ask ? [ASKING, 'modern'] : SERVERS);
      if ((await client.call(server, input).done) === 'failed') await sleep(20);
    }
  }
  await Promise.all(rig.clients.flatMap((client) => Array.from({ length: IN_FLIGHT_A_CLIENT }, () => work(client))));
  await Promise.all(lanes.values());
}

function inputOf(random) {
  const lot = random.below(1000);
  if (lot < 2) return { pad: random.below(200_000) };
  if (lot < 20) return { wait: 1 + random.below(20) };
  if (lot < 40) return { progress: true };
  if (lot < 50) return { refuse: true };
  return lot < 60 ? { ask: true } : {};
}

/** A gateway learns that a legacy server's tool asks from a call that runs alone. */
async function askInTurn({ clients }) {
  for (const client of clients) for (const server of [ASKING, 'modern']) await client.call(server, { ask: true }).done;
}

/** With the faults undone, every server must come to answer every client again. */
function recover({ clients, ledger }) {
  const deadline = performance.now() + PATIENCE;
  const reach = async (client, server) => {
    while ((await client.call(server).done) !== 'answered') {
      if (performance.now() > deadline) return ledger.breach('recovery', `${server} stays down`);
      await sleep(50);
    }
  };
  return Promise.all(clients.flatMap((client) => [...SERVERS, ASKING].map((server) => reach(client, server))));
}

async function stop(rig) {
  const { gateways, ledger, roll } = rig;
  rig.stopping = true;
  for (const { name, child, exited, tail } of gateways.toReversed()) {
    child.kill();
    const [code] = await exited;
    if (code !== 0) ledger.breach('clean stop', `${name} ended with ${code}: ${tail.join('\n')}`);
  }
  await rig.web.stop();
  if (!(await comesTrue(() => liveServers(roll).length === 0)))
    ledger.breach('processes', `servers outlived their gateways: ${JSON.stringify(liveServers(roll))}`);
}

async function checkUsage(world, { env, ledger, disk }) {
  const { tools } = JSON.parse((await world.run(['usage', '--json'], { env })).stdout);
  for (const server of [...SERVERS, ASKING])
    if (tools.by_server[server] !== ledger.made[server])
      ledger.breach('usage', `${server} had ${ledger.made[server]} calls, and ${tools.by_server[server]} are stored`);
  // Nobody saw how an abandoned call ended.
  const { refused, failed, abandoned } = ledger.ended;
  if (tools.errors < refused + failed || tools.errors > refused + failed + abandoned)
    ledger.breach('usage', `clients saw ${refused + failed} errors, and ${tools.errors} are stored`);
  const database = new Database(join(disk.folder, 'trunkline.db'));
  const integrity = database.pragma('integrity_check', { simple: true });
  database.close();
  if (integrity !== 'ok') ledger.breach('usage', `the database is damaged: ${integrity}`);
  return tools.total_calls;
}

/** Throws if the work hangs, or if a gateway ends under it. */
async function bounded(what, work, rig) {
  const gateways = rig?.gateways ?? [];
  const failure = (how) => {
    const logs = gateways.map(({ name, tail }) => `\n${name}:\n${tail.join('\n')}`);
    return new Error(`${what} ${how}.${logs.join('')}`);
  };
  let timer;
  const trouble = new Promise((_, reject) => {
    timer = setTimeout(() => reject(failure('did not end')), 15 * PATIENCE);
    for (const { name, exited } of gateways)
      void exited.then(([code, signal]) => rig.stopping || reject(failure(`saw ${name} end with ${code ?? signal}`)));
  });
  return Promise.race([work, trouble]).finally(() => clearTimeout(timer));
}
