import { spawn } from 'node:child_process';
import { execa } from 'execa';
import {
  CLI,
  defer,
  gateway,
  home,
  httpClient,
  inRounds,
  load,
  server,
  stdioClient,
  subject,
  timed,
  underLoad,
} from '../harness.js';
import { mcpHub } from '../mcp-hub.js';

const servers = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [index === 0 ? 's' : `s${index}`, server(50)]));
const toolsIn = (texts) => [texts].flat().reduce((sum, text) => sum + JSON.parse(text).result.tools.length, 0);

export async function* list() {
  const entries = servers(20);
  const direct = await Promise.all(
    Object.values(entries).map(({ command, args }) => {
      const child = spawn(command, args);
      defer(() => child.kill());
      return stdioClient(child);
    }),
  );
  const subjects = [
    { name: 'bare', send: (method) => Promise.all(direct.map(({ send }) => send(method))) },
    { name: 'trunkline', ...(await gateway(home(entries, { limits: { listWait: '2m' } }))) },
    { name: 'mcp-hub', ...(await mcpHub(entries)) },
  ];
  for (const { name, send } of subjects)
    if (toolsIn(await send('tools/list')) < 1000) throw new Error(`The list of ${name} was not whole.`);
  for (const { send } of subjects) await load(() => send('tools/list'), 200, 1);
  const values = (
    await inRounds(subjects, 9, async ({ send }) => ({
      time: (await timed(() => load(() => send('tools/list'), 40, 1))) / 40,
    }))
  )('time');
  yield {
    what: 'tools/list of 20 × 50 tools (bare: asking the servers, all at once)',
    unit: 'ms',
    values,
    atMost: 1,
    ofPeer: 1,
  };
}

/** A gateway with 20 servers, 1,000 tools and 500 sessions, or `times` as many. Every server runs. */
async function sized(name, times) {
  const env = home(servers(20 * times), { limits: { listWait: '5m' } });
  await execa(process.execPath, [CLI, 'tools'], { env });
  const started = await gateway(env);
  for (const each of Object.keys(servers(20 * times)))
    await started.send('tools/call', { name: `${each}__echo`, arguments: {} });
  const sessions = [];
  await load(
    async () => sessions.push(await httpClient(started.port, 'legacy', started.headers, started.pool)),
    500 * times,
  );
  let turn = 0;
  const call = (input = { text: 'hello' }) =>
    sessions[turn++ % sessions.length].send('tools/call', { name: 's__echo', arguments: input });
  return { ...started, name, times, call };
}

export async function* scale() {
  const subjects = [await sized('bare', 1), await sized('trunkline', 10)];
  const tenfold = (what, unit, values, atMost = 10) => ({
    what: `Ten times the size, beside the usual: ${what}`,
    unit,
    values,
    atMost,
  });
  for (const { call } of subjects) await load(call, 16_000);
  yield tenfold('CPU per call', 'µs', (await inRounds(subjects, 9, (each) => underLoad(each, 8000)))('cpu'), 1.2);
  yield tenfold(
    'resident memory',
    'MiB',
    (await inRounds(subjects, 1, async ({ usage }) => ({ rss: (await usage()).rss / 2 ** 20 })))('rss'),
  );
  const cpuOf = async ({ usage }, count, work) => {
    const before = await usage();
    await load(work, count, 1);
    return { cpu: ((await usage()).cpu - before.cpu) / count / 1000 };
  };
  yield tenfold(
    'CPU for a list',
    'ms',
    (await inRounds(subjects, 5, (each) => cpuOf(each, 200 / each.times, () => each.send('tools/list'))))('cpu'),
  );
  yield tenfold(
    'CPU for a result of 50 MB',
    'ms',
    (await inRounds(subjects, 3, (each) => cpuOf(each, 10 / each.times, () => each.call({ size: 5e6 * each.times }))))(
      'cpu',
    ),
  );
  const floor = await subject('bare');
  const sizes = subjects.map(({ name, times }) => ({ name, times }));
  yield {
    what: "The bare relay's own CPU for 50 MB, beside 5 MB",
    unit: 'ms',
    values: (
      await inRounds(sizes, 3, ({ times }) => cpuOf(floor, 10 / times, () => floor.call({ size: 5e6 * times })))
    )('cpu'),
  };
  yield tenfold(
    'peak memory with such results',
    'MiB',
    (await inRounds(subjects, 1, async ({ usage }) => ({ peak: (await usage()).peak / 2 ** 20 })))('peak'),
  );
}
