import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { execa } from 'execa';
import { CLI, home, inRounds, median, server, start, stdioClient, subject, timed } from '../harness.js';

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
  const env = home(Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`s${index}`, server(50)])));
  await execa(process.execPath, [CLI, 'tools'], { env });

  const started = await inRounds([{ name: 'bare' }, { name: 'trunkline' }], 15, async ({ name }) => {
    if (name === 'bare')
      return { time: await timed(() => once(spawn(process.execPath, ['-e', '0'], { env }), 'exit')) };
    let gateway, list;
    const time = await timed(
      async () => (list = await (await stdioClient((gateway = start([CLI], env)).child)).send('tools/list')),
    );
    const children = (await execa('pgrep', ['-P', String(gateway.child.pid)], { reject: false })).stdout;
    if (children !== '' || JSON.parse(list).result.tools.length !== 1002)
      throw new Error('The list was not whole, or a child was running.');
    await gateway.stop();
    return { time };
  });
  yield {
    what: 'Warm start to a whole list, 20 × 50 tools (bare: node -e 0)',
    unit: 'ms',
    values: started('time'),
    atMost: 4,
  };
}

export async function* crash() {
  const { call } = await subject('trunkline', { stdio: true });
  const [own, recoveries] = [[], []];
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
