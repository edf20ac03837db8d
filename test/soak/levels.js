import { setTimeout as sleep } from 'node:timers/promises';
import { descendantsOf, descriptorsOf, liveServers } from './processes.js';
import { comesTrue } from './soak-world.js';

const MIB = 2 ** 20;

/** How far each may rise without being a leak. The compiler and the allocator both keep a little. */
const ALLOWANCE = { heap: 2 * MIB, resident: 48 * MIB, descriptors: 2, processes: 1 };

/** One reading of each gauge, named `<whose> <what>`. */
export async function readGauges(rig, previous) {
  // The size of a pool of idle sockets is a matter of chance.
  rig.web.child.kill('SIGUSR2');
  await sleep(100);
  // What the last fault ended may still be closing.
  const isSettled = () => Object.entries(counts(rig)).every(([gauge, count]) => count <= previous[gauge] + 1);
  if (previous) await comesTrue(isSettled, 5000);

  const reading = counts(rig);
  for (const { name, memory } of rig.gateways)
    for (const [what, bytes] of Object.entries(await memory())) reading[`${name} ${what}`] = bytes;
  return reading;
}

/** Descriptors are counted without the sockets that our own clients hold open. */
function counts({ gateways, httpClients, sshd, roll }) {
  const family = descendantsOf([sshd.pid, ...gateways.map(({ pid }) => pid)]);
  const reading = { 'all processes': new Set([...family, ...liveServers(roll).map(({ pid }) => pid)]).size };
  for (const { name, pid } of gateways) reading[`${name} descriptors`] = descriptorsOf(pid);
  for (const client of httpClients) reading['serve descriptors'] -= client.sockets();
  return reading;
}

/**
 * The first quarter of a run is its warming up. A gauge has not levelled off if all of the last quarter is above
 * all of the second, by more than its allowance: noise moves single readings, and a leak moves the floor.
 */
export function levelsOf(readings) {
  const quarter = Math.max(1, Math.floor(readings.length / 4));
  if (readings.length < 2) return [];
  return Object.keys(readings[0]).map((gauge) => {
    const values = readings.map((reading) => reading[gauge]);
    const early = values.slice(quarter, 2 * quarter);
    const late = values.slice(-quarter);
    const what = gauge.split(' ')[1];
    const isMemory = what === 'heap' || what === 'resident';
    const show = (value) => (isMemory ? (value / MIB).toFixed(1) : value);
    const range = (part) => `${show(Math.min(...part))} to ${show(Math.max(...part))}${isMemory ? ' MiB' : ''}`;
    return {
      check: isMemory ? 'memory' : what,
      isLevel: Math.min(...late) - Math.max(...early) <= ALLOWANCE[what],
      text: `${gauge}: ${range(early)}, then ${range(late)}`,
    };
  });
}
