import { readdirSync, readFileSync } from 'node:fs';
import pg from 'pg';
import { POSTGRES, REDIS, startPostgres, startRedis } from '../../test/support/services.js';
import { defer, gateway, home, inRounds, load, server, underLoad } from '../harness.js';

/** Microseconds of CPU that a process and its children, living and ended, have used. Linux counts in ticks of 10 ms. */
function cpuOfTree(root) {
  let ticks = 0;
  for (const pid of readdirSync('/proc').filter(Number)) {
    try {
      const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').replace(/.*\) /s, '').split(' ').map(Number);
      if (Number(pid) === root || fields[1] === root) ticks += fields[11] + fields[12] + fields[13] + fields[14];
    } catch {
      // It has just ended.
    }
  }
  return ticks * 10_000;
}

async function bytesPerCall(url) {
  const client = new pg.Client(url);
  await client.connect();
  const query = "select pg_total_relation_size('calls') / count(*) as size from calls";
  return Number((await client.query(query).finally(() => client.end())).rows[0].size);
}

export async function* cluster() {
  if (!POSTGRES || !REDIS || process.platform !== 'linux') return;
  const postgres = await startPostgres({ defer });
  const redis = await startRedis({ defer });
  const rated = { rateLimits: { callers: { '*': 1e9 } } };

  for (const [what, settings] of Object.entries({ '': {}, ', under a rate limit': rated })) {
    const shared = { store: await postgres.newDatabase(), redis: redis.url };
    const subjects = [
      { name: 'bare', ...(await gateway(home({ s: server() }, settings))) },
      { name: 'trunkline', ...(await gateway(home({ s: server() }, { ...settings, ...shared }))) },
    ];
    for (const { call } of subjects) await load(call, 16_000);
    const rounds = 7;
    const calls = 8000;
    const service = what ? redis : postgres;
    const before = cpuOfTree(service.pid());
    const values = (await inRounds(subjects, rounds, (each) => underLoad(each, calls)))('cpu');
    const trunkline = (cpuOfTree(service.pid()) - before) / rounds / calls;
    yield { what: `CPU per call on a cluster node${what} (bare: standalone)`, unit: 'µs', values, atMost: 1.5 };
    yield { what: `${what ? "Redis's" : "PostgreSQL's"} CPU for each such call`, unit: 'µs', values: { trunkline } };
    for (const { stop } of subjects) await stop();
    if (!what)
      yield {
        what: "PostgreSQL's disk for each such call",
        unit: 'bytes',
        values: { trunkline: await bytesPerCall(shared.store) },
      };
  }
}
