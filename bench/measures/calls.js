import { setTimeout as sleep } from 'node:timers/promises';
import {
  gateway,
  home,
  httpClient,
  httpServer,
  inRounds,
  load,
  percentile,
  server,
  subject,
  timed,
  underLoad,
} from '../harness.js';

const NAMES = ['bare', 'trunkline', 'mcp-proxy'];
/** A slower subject gets fewer calls, to keep the run short. */
const share = ({ name }, count) => (name === 'mcp-proxy' ? count / 8 : count);

async function warmed(names, options) {
  const subjects = [];
  for (const name of names) subjects.push(await subject(name, options));
  for (const each of subjects) await load(each.call, share(each, 16_000));
  return subjects;
}

const megabytes = async (subjects) =>
  Object.fromEntries(await Promise.all(subjects.map(async ({ name, usage }) => [name, (await usage()).rss / 2 ** 20])));

export async function* http() {
  const subjects = await warmed(NAMES);
  const loaded = await inRounds(subjects, 5, (each) => underLoad(each, share(each, 8000)));
  yield { what: 'CPU per call, HTTP to stdio, legacy', unit: 'µs', values: loaded('cpu'), atMost: 2, ofPeer: 0.25 };
  yield { what: 'Calls a second, 32 in flight', unit: '/s', values: loaded('rate') };
  yield { what: 'Resident memory after load', unit: 'MiB', values: await megabytes(subjects), atMost: 2 };

  const alone = await inRounds(subjects, 3, async ({ call }) => {
    const times = [];
    await load(async () => times.push(await timed(call)), 500, 1);
    return { median: percentile(times, 0.5), tail: percentile(times, 0.99) };
  });
  yield { what: 'Latency, one in flight, median', unit: 'ms', values: alone('median') };
  yield { what: 'Latency, one in flight, p99', unit: 'ms', values: alone('tail') };

  const large = await inRounds(subjects, 5, async ({ call }) => ({
    time: (await timed(() => load(() => call({ size: 1e6 }), 20, 1))) / 20,
  }));
  yield { what: 'A 1 MB result', unit: 'ms', values: large('time'), atMost: 1 };
}

export async function* modern() {
  const subjects = await warmed(['bare', 'trunkline'], {
    era: 'modern',
    entry: { ...server(1, 'modern'), protocol: 'modern' },
  });
  subjects.push(...(await warmed(['mcp-proxy'], { era: 'modern' })));
  yield {
    what: 'CPU per call, HTTP to stdio, modern',
    unit: 'µs',
    values: (await inRounds(subjects, 5, (each) => underLoad(each, share(each, 8000))))('cpu'),
    atMost: 2,
    ofPeer: 0.25,
  };
}

export async function* remote() {
  for (const [body, kind] of [
    ['json', 'JSON'],
    ['events', 'event streams'],
  ]) {
    const subjects = await warmed(['bare', 'trunkline'], { entry: await httpServer(body) });
    yield {
      what: `CPU per call, HTTP to HTTP, answers in ${kind}`,
      unit: 'µs',
      values: (await inRounds(subjects, 9, (each) => underLoad(each, 4000)))('cpu'),
      atMost: 1.4,
    };
  }
}

export async function* key() {
  const keyed = await gateway(home({ s: server() }), { scope: ['--tool', 's__*'] });
  const { send } = await httpClient(keyed.port);
  const subjects = [
    { ...keyed, name: 'bare', call: () => send('tools/call', { name: 's__echo', arguments: { text: 'hello' } }) },
    { ...keyed, name: 'trunkline' },
  ];
  for (const { call } of subjects) await load(call, 12_000);
  const values = (await inRounds(subjects, 11, (each) => underLoad(each, 5000)))('cpu');
  yield { what: 'CPU per call with a narrow key, beside none', unit: 'µs', values, atMost: 1.1 };
}

export async function* stdio() {
  const subjects = await warmed(['bare', 'trunkline'], { stdio: true });
  yield {
    what: 'CPU per call, stdio to stdio',
    unit: 'µs',
    values: (await inRounds(subjects, 5, (each) => underLoad(each, 30_000)))('cpu'),
    atMost: 2,
  };
}

export async function* idle() {
  const subjects = [];
  for (const name of NAMES) subjects.push(await subject(name));
  for (const { call } of subjects) await call();
  await sleep(2000);
  yield {
    what: 'Resident memory, idle, one server running',
    unit: 'MiB',
    values: await megabytes(subjects),
    atMost: 1.6,
  };
}
