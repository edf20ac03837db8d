import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { CLI, home, inRounds, median, server, stdioClient, subject, timed } from '../harness.js';

export async function* cold() {
  const started = await inRounds(
    ['bare', 'trunkline', 'mcp-proxy'].map((name) => ({ name })),
    5,
    async ({ name }) => {
      let running;
      const time = await timed(async () => (running = await subject(name, { keyed: false })).call());
      await running.stop();
      return { time };
    },
  );
  yield { what: 'First start to first result, nothing cached', unit: 'ms', values: started('time') };
}

export async function* warm() {
  const mcpServers = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`s${index}`, server(50)]));
  const yaml = home(mcpServers);
  const json = home({});
  json.TRUNKLINE_CONFIG = join(json.TRUNKLINE_HOME, 'trunkline.json');
  writeFileSync(json.TRUNKLINE_CONFIG, JSON.stringify({ mcpServers }, null, 2));
  const subjects = [
    { name: 'JSON', env: json },
    { name: 'YAML', env: yaml },
  ];
  for (const { env } of subjects) await execa(process.execPath, [CLI, 'tools'], { env });

  const times = (
    await inRounds([{ name: 'bare', env: yaml }, ...subjects], 41, async ({ name, env }) => ({
      time: await (name === 'bare'
        ? timed(() => once(spawn(process.execPath, ['-e', '0'], { env }), 'exit'))
        : timeToList(env)),
    }))
  )('time');
  for (const { name } of subjects)
    yield {
      what: `Warm start to a whole list, 20 × 50 tools in ${name} (bare: node -e 0)`,
      unit: 'ms',
      values: { bare: times.bare, trunkline: times[name] },
      atMost: 4,
    };
}

async function timeToList(env) {
  const { time, tools, children } = await startToList(env);
  if (children !== '' || tools !== 1002) throw new Error('The list was not whole, or a child was running.');
  return time;
}

async function startToList(env) {
  let gateway, list;
  const time = await timed(async () => {
    gateway = spawn(process.execPath, [CLI], { env });
    list = await (await stdioClient(gateway)).send('tools/list');
  });
  const children = (await execa('pgrep', ['-P', String(gateway.pid)], { reject: false })).stdout;
  gateway.kill();
  await once(gateway, 'exit');
  return { time, tools: JSON.parse(list).result.tools.length, children };
}

export async function* hung() {
  const good = { a: server(50), b: server(50) };
  const silent = { command: process.execPath, args: ['-e', 'process.stdin.resume()'] };
  const subjects = [
    { name: 'bare', env: home(good) },
    { name: 'trunkline', env: home({ ...good, silent }) },
  ];
  const start = async ({ env }) => {
    const { time, tools } = await startToList(env);
    if (tools !== 102) throw new Error(`The list had ${tools} tools.`);
    return { time };
  };
  for (const each of subjects) await start(each);
  yield {
    what: 'Second start to a list, with one server that hangs (bare: without it)',
    unit: 'ms',
    values: (await inRounds(subjects, 21, start))('time'),
    atMost: 1.5,
  };
}

export async function* crash() {
  const { call } = await subject('trunkline', { stdio: true });
  const own = [];
  const recoveries = [];
  for (let round = 0; round < 9; round++) {
    const direct = spawn(server().command, server().args);
    own.push(await timed(() => stdioClient(direct)));
    direct.kill();

    const pid = Number(JSON.parse(await call({})).result.content[0].text);
    process.kill(pid, 'SIGKILL');
    // A call that was written to the dying process may have run, so it fails and the next is tried.
    recoveries.push(await timed(() => call().catch(() => call())));
  }
  const values = { bare: median(own), trunkline: median(recoveries) };
  yield {
    what: "First good call after a crash (bare: the server's own start)",
    unit: 'ms',
    values,
    atMost: (values.bare + 250) / values.bare,
  };
}
