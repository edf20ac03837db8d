// npm run soak -- [--calls N] [--seed N] [--disk fsize]. See docs/concepts/reliability.md.
import { parseArgs } from 'node:util';
import { findProgram } from '../support/requirements.js';
import { SoakWorld } from './soak-world.js';
import { CHECKS, soak } from './soak.js';

function refuse(why) {
  console.error(why);
  process.exit(2);
}

function readOptions() {
  const option = (fallback) => ({ type: 'string', default: fallback });
  try {
    const { values } = parseArgs({ options: { calls: option('1000000'), seed: option('1'), disk: option('tmpfs') } });
    if (/^[1-9]\d*$/.test(values.calls) && /^\d+$/.test(values.seed) && /^(?:tmpfs|fsize)$/.test(values.disk))
      return { calls: Number(values.calls), seed: Number(values.seed), disk: values.disk };
  } catch ({ message }) {
    console.error(message);
  }
  refuse('Usage: npm run soak -- [--calls N] [--seed N] [--disk tmpfs|fsize]');
}

const listed = (counts) =>
  Object.entries(counts)
    .map(([name, count]) => `${name} ${count}`)
    .join(', ');

function report({ ledger, faults, levels, stored, disk }) {
  console.log(`Calls: ${ledger.total} in ${Math.round(process.uptime())} s (${listed(ledger.ended)})`);
  console.log(`Stored: ${stored}\nFaults: ${listed(faults)}\nThe disk: ${disk}`);
  console.log(`Questions: ${listed(ledger.questions)}`);
  console.log('The second quarter of the run, then the last:');
  for (const { text } of levels) console.log(`  ${text}`);
  for (const check of CHECKS) {
    const breach = ledger.breaches[check];
    console.log(breach ? `FAILED ${check} (${breach.count}):\n  ${breach.examples.join('\n  ')}` : `ok     ${check}`);
  }
  return Object.keys(ledger.breaches).length === 0 ? 0 : 1;
}

const options = readOptions();
if (process.platform !== 'linux' || !findProgram('sshd')) refuse("The soak needs Linux, and OpenSSH's sshd.");
console.log(`Seed ${options.seed}`);

const world = new SoakWorld();
let ending;
const end = (code) => (ending ??= world.close().finally(() => process.exit(code)));
const fail = (error) => ending ?? (console.error('FAILED', error), end(1));
// Whatever ends the run, its mount and its processes must go.
for (const event of ['SIGINT', 'SIGTERM', 'SIGHUP', 'uncaughtException']) process.on(event, fail);
const onRound = (round, rounds, { total }) => console.log(`Round ${round} of ${rounds}: ${total} calls`);
await soak(world, { ...options, onRound })
  .then(report)
  .then(end, fail);
