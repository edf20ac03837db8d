// Runs inside the network namespace: the scripted model, `trunkline serve` if asked for, and one turn of a host.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import { REAL_HOSTS } from './real-hosts.js';
import { startRouter } from './router.js';
import { scriptedModel } from './scripted-model.js';

const TURN_TIMEOUT = 120_000;

// A host's defaults call its vendor.
if (Object.keys(networkInterfaces()).join() !== 'lo') throw new Error('This runs only where there is loopback alone.');

const { host, script, args: moreArgs = [], serve, routed } = JSON.parse(process.argv[2]);
const { program, args, env } = REAL_HOSTS[host];
const model = await scriptedModel(script, { thinks: routed !== undefined });
const router = routed && (await startRouter(routed, model.url));
const modelUrl = router?.url ?? model.url;
let output = '';

function start(command, words, options) {
  const child = spawn(command, words, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  return child;
}

const gateway = serve && start(serve, ['serve']);
if (gateway)
  await new Promise((resolve, reject) => {
    gateway.once('exit', () => reject(new Error(output)));
    for (const stream of [gateway.stdout, gateway.stderr])
      stream.on('data', () => output.includes('/mcp') && resolve());
  });

const [command, ...words] = program.endsWith('.js') ? [process.execPath, program] : [program];
const turn = start(command, [...words, ...args(modelUrl, { usualModel: routed !== undefined }), ...moreArgs], {
  env: { ...process.env, ...env(modelUrl) },
  timeout: TURN_TIMEOUT,
  killSignal: 'SIGKILL',
});
const [exitCode] = await once(turn, 'exit');
if (gateway?.kill()) await once(gateway, 'exit');
const routing = router && { sent: router.requests, received: model.requests, usage: await router.usage() };
process.stdout.write(JSON.stringify({ ...model.seen, ...routing, exitCode, output }), () => process.exit(0));
