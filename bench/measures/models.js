import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Pool } from 'undici';
import {
  CLI,
  defer,
  freePort,
  home,
  httpClient,
  inRounds,
  load,
  median,
  start,
  stdioClient,
  timed,
} from '../harness.js';

const PROMPT = 'Tell me about the rivers of the north, and the towns that stand on them. '.repeat(6);

async function medianTime(work) {
  const times = [];
  await load(async () => times.push(await timed(work)), 500, 1);
  return { time: median(times) };
}

async function compare(subjects) {
  for (const { call } of subjects) await load(call, 4000, 8);
  return (await inRounds(subjects, 5, ({ call }) => medianTime(call)))('time');
}

export async function* rules() {
  const backend = (tier) => ({ provider: 'openai', model: 'm', baseUrl: 'http://127.0.0.1:9/v1', tier, probe: 'off' });
  const misses = Array.from({ length: 50 }, (_, index) => ({ keywords: [`{{alpha|beta}} ${index}`], tier: 'local' }));
  const llm = {
    backends: { a: backend('local'), b: backend('heavy') },
    rules: [...misses, { keywords: ['towns'], tier: 'heavy' }],
  };
  const { send } = await stdioClient(start([CLI], home({}, { llm })).child);
  const explain = () => send('tools/call', { name: 'explain_route', arguments: { prompt: PROMPT } });
  if (!(await explain()).includes('heuristic')) throw new Error('No rule decided.');
  const values = await compare([
    { name: 'bare', call: () => send('ping') },
    { name: 'trunkline', call: explain },
  ]);
  yield {
    what: 'A decision by the last of 51 rules, as a whole call',
    unit: 'ms',
    values,
    target: { text: 'under 1 ms', met: values.trunkline < 1 },
  };
}

export async function* completion() {
  const modelPort = await freePort();
  const port = await freePort();
  start([join(import.meta.dirname, '../subjects/model.js'), modelPort]);
  const backends = { a: { provider: 'openai', model: 'm', baseUrl: `http://127.0.0.1:${modelPort}/v1` } };
  start([CLI, 'serve', '--port', port], home({}, { llm: { backends } }));
  await httpClient(port);
  const body = JSON.stringify({ model: 'auto', messages: [{ role: 'user', content: PROMPT }] });
  const subjects = Object.entries({ bare: modelPort, trunkline: port }).map(([name, at]) => {
    const pool = new Pool(`http://127.0.0.1:${at}`);
    defer(() => pool.destroy());
    const request = {
      path: '/v1/chat/completions',
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    };
    const call = async () => {
      const text = await (await pool.request(request)).body.text();
      if (!text.includes('Hello.')) throw new Error(`Not an answer: ${text}`);
    };
    return { name, call };
  });
  const values = await compare(subjects);
  yield {
    what: 'A chat completion',
    unit: 'ms',
    values,
    target: { text: 'under 2 ms added', met: values.trunkline - values.bare < 2 },
  };
}

export async function* apgr({ outcomes }) {
  if (!outcomes) return console.error('apgr is skipped: give --outcomes FILE.');
  const printed = execFileSync(process.execPath, [CLI, 'router', 'eval', outcomes, '--split', '--json'], {
    env: home({}),
  });
  for (const [source, { rows, apgr: trunkline, baselines }] of Object.entries(JSON.parse(printed).by_source)) {
    yield {
      what: `APGR on ${rows} held-out ${source} prompts`,
      unit: '',
      values: { bare: baselines.random, trunkline, length: baselines.length },
      target: source === 'mmlu' ? { text: 'at least 0.63', met: trunkline >= 0.63 } : undefined,
    };
  }
}
