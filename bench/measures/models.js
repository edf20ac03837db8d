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

/** A coding agent's request: 25 tools, and as many steps of a tool loop as make 200 kB. */
function agentRequest() {
  const field = { type: 'string', description: PROMPT.slice(0, 120) };
  const tools = Array.from({ length: 25 }, (_, index) => ({
    name: `tool_${index}`,
    description: PROMPT.repeat(4),
    input_schema: { type: 'object', properties: { path: field, pattern: field, mode: field }, required: ['path'] },
  }));
  const system = [{ type: 'text', text: PROMPT.repeat(30), cache_control: { type: 'ephemeral' } }];
  const messages = [{ role: 'user', content: PROMPT }];
  const request = { model: 'auto', max_tokens: 32_000, stream: true, system, tools, messages };
  while (JSON.stringify(request).length < 200_000) {
    const id = `toolu_${messages.length}`;
    messages.push(
      { role: 'assistant', content: [{ type: 'tool_use', id, name: 'tool_1', input: { path: 'rivers.txt' } }] },
      { role: 'user', content: [{ type: 'tool_result', tool_use_id: id, content: `"${PROMPT}" →\n`.repeat(10) }] },
    );
  }
  return Buffer.from(JSON.stringify(request));
}

export async function* relay() {
  const modelPort = await freePort();
  const port = await freePort();
  start([join(import.meta.dirname, '../subjects/model.js'), modelPort]);
  const price = { input: 3, output: 15 };
  const backends = { a: { provider: 'anthropic', model: 'm', baseUrl: `http://127.0.0.1:${modelPort}`, price } };
  const gateway = start([CLI, 'serve', '--port', port], home({}, { llm: { backends } }));
  await httpClient(port);
  const body = agentRequest();
  const subjects = Object.entries({ bare: modelPort, trunkline: port }).map(([name, at]) => {
    const pool = new Pool(`http://127.0.0.1:${at}`);
    defer(() => pool.destroy());
    /** Asks for a stream of this many bytes, and gives the time to its first. */
    const call = async (bytes = 0) => {
      const headers = { 'content-type': 'application/json', 'x-title': String(bytes) };
      const started = performance.now();
      let time;
      let last = '';
      for await (const chunk of (await pool.request({ path: '/v1/messages', method: 'POST', headers, body })).body) {
        time ??= performance.now() - started;
        last = chunk;
      }
      if (!String(last).includes('message_stop')) throw new Error(`Not an answer: ${last}`);
      return time;
    };
    return { name, call };
  });

  for (const { call } of subjects) await load(call, 1000, 2);
  const firstByte = async ({ call }) => {
    const times = [];
    await load(async () => times.push(await call()), 200, 1);
    return { time: median(times) };
  };
  const values = (await inRounds(subjects, 5, firstByte))('time');
  yield {
    what: 'First byte of a relayed 200 kB request',
    unit: 'ms',
    values,
    target: { text: 'under 3 ms added', met: values.trunkline - values.bare < 3 },
  };

  // The same bytes pass in both cases, so that garbage does not count as growth.
  const peakMemory = async (count, bytes) => {
    await load(() => subjects[1].call(bytes), count, 4);
    return (await gateway.usage()).peak / 2 ** 20;
  };
  yield {
    what: 'Peak memory with four relayed streams of 60 MB, against streams of 1 MB',
    unit: 'MiB',
    values: { bare: await peakMemory(240, 1e6), trunkline: await peakMemory(4, 6e7) },
    atMost: 1.1,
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
