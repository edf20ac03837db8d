import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { execa } from 'execa';
import { request } from 'undici';
import { CLI, defer, gateway, home, load, median, percentile, server, timed } from '../harness.js';

const DAY = 86_400_000;

/** A million records over 89 days: 200 tools of 20 servers, three callers, and a fifth of them for models. */
function seed(db) {
  const rows = (
    count,
    columns,
  ) => `with recursive n(i) as (select 0 union all select i + 1 from n where i + 1 < ${count})
    select ${Date.now() - 89 * DAY} + i * ${Math.floor((89 * DAY) / count)}, 'c' || (i * 7919 % 3), ${columns} from n`;
  const outcome = "iif(i % 23 = 0, 'error', 'ok')";
  const latency = '1000 + i * 104729 % 3000000';
  db.exec(`insert into calls ${rows(800_000, `'s' || (i % 20), 'tools/call', 's' || (i % 20) || '__t' || (i / 20 % 10), ${outcome}, ${latency}, 100, 900`)};
    insert into call_hours select at - at % 3600000, caller, server, method, tool, outcome, count(*), max(latency_us), sum(latency_us), sum(request_bytes), sum(response_bytes) from calls group by 1, 2, 3, 4, 5, 6;
    insert into model_requests ${rows(100_000, `'', iif(i % 4, 'local', 'cloud'), ${outcome}, ${latency}, 'heuristic', 0, 0, 0.001`)};
    insert into model_calls ${rows(100_000, `'', iif(i % 4, 'local', 'cloud'), ${outcome}, ${latency}, 'b' || (i % 4), 'answer', 500, 200, 0, 0.002`)};`);
}

export async function* reports() {
  const env = home({ s: server() });
  await execa(process.execPath, [CLI, 'tools'], { env });
  const db = new Database(join(env.TRUNKLINE_HOME, 'trunkline.db'));
  defer(() => db.close());
  seed(db);
  const { send, call, port, headers } = await gateway(env, { scope: ['--admin'] });
  // A gateway sums past days soon after it starts, as it would have done day by day.
  while ((db.prepare('select until from usage_rollup').get()?.until ?? 0) < Date.now() - 2 * DAY) await sleep(200);

  const get = async (path) => (await request(`http://127.0.0.1:${port}${path}`, { headers })).body.json();
  const usage = async () => JSON.parse(await send('tools/call', { name: 'usage_report' })).result.structuredContent;
  if ((await usage()).tools.total_calls !== 800_000) throw new Error('The report is not whole.');
  const asks = { 'the overview of 30 days': () => get('/api/overview?range=30d'), '`usage_report` of all time': usage };
  for (const [what, ask] of Object.entries(asks)) {
    const times = [];
    await load(async () => times.push(await timed(ask)), 9, 1);
    yield {
      what: `With a million usage records: ${what}`,
      unit: 'ms',
      values: { trunkline: median(times) },
      target: { text: 'within 200 ms', met: median(times) <= 200 },
    };
  }

  const tailOfCalls = async () => {
    const times = [];
    await load(async () => (times.push(await timed(call)), sleep(1)), 1000, 1);
    return percentile(times, 0.99);
  };
  await load(call, 3000);
  const bare = await tailOfCalls();
  let isMeasuring = true;
  const reporting = (async () => {
    while (isMeasuring) for (const ask of Object.values(asks)) await ask();
  })();
  const trunkline = await tailOfCalls();
  isMeasuring = false;
  await reporting;
  yield {
    what: 'p99 of calls while those reports run without pause (bare: with none)',
    unit: 'ms',
    values: { bare, trunkline },
    target: { text: 'under 50 ms', met: trunkline < 50 },
  };
}

export async function* firstLoad() {
  const { port } = await gateway(home({}));
  const get = async (path) =>
    (await request(`http://127.0.0.1:${port}${path}`, { headers: { 'accept-encoding': 'gzip' } })).body.bytes();
  const page = await get('/');
  const files = await Promise.all(
    Buffer.from(page)
      .toString()
      .match(/\/console\/[\w.-]+/g)
      .map(get),
  );
  const trunkline = [page, ...files].reduce((sum, { length }) => sum + length, 0) / 1000;
  yield {
    what: "The console's first load, compressed",
    unit: 'kB',
    values: { trunkline },
    target: { text: 'under 300 kB', met: trunkline < 300 },
  };
}
