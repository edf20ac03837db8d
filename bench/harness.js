import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { stringify } from 'yaml';
import { freePort } from '../test/support/services.js';

const here = (path) => join(import.meta.dirname, path);
export const CLI = here('../dist/trunkline.js');
export const server = (tools = 1, era = 'legacy') => ({
  command: process.execPath,
  args: [here('subjects/server.js'), String(tools), era],
});

const cleanups = [];
export const defer = (cleanup) => cleanups.push(cleanup);
export async function cleanUp() {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
}

export const median = (values) => percentile(values, 0.5);
export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** A home folder with this configuration. Gives the environment that uses it. */
export function home(mcpServers, settings) {
  const folder = mkdtempSync(join(tmpdir(), 'tl-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(
    join(folder, 'trunkline.yaml'),
    stringify({ mcpServers, log: { level: 'error' }, ...settings }, { aliasDuplicateObjects: false }),
  );
  return { PATH: process.env.PATH, TRUNKLINE_HOME: folder };
}

/** Starts a Node program. `usage()` is its CPU time in µs and its resident bytes. */
export function start(args, env = { PATH: process.env.PATH }) {
  const child = spawn(process.execPath, ['--require', here('subjects/probe.cjs'), ...args], {
    env,
    stdio: ['pipe', 'pipe', 'ignore', 'ipc'],
  });
  const exited = once(child, 'exit');
  const stop = () => (child.kill(), child.stdout.resume(), exited);
  defer(stop);
  return { child, stop, usage: async () => (child.send('usage'), (await once(child, 'message'))[0]) };
}

/** Starts the minimal server on HTTP, and gives its entry. It answers with a `body` of json or events. */
export async function httpServer(body) {
  const port = String(await freePort());
  await once(start([...server().args, port, body]).child.stdout, 'data');
  return { url: `http://127.0.0.1:${port}/mcp` };
}

export const INITIALIZE = {
  protocolVersion: '2025-11-25',
  capabilities: {},
  clientInfo: { name: 'bench', version: '1' },
};
const ENVELOPE = {
  'io.modelcontextprotocol/protocolVersion': '2026-07-28',
  'io.modelcontextprotocol/clientCapabilities': {},
  'io.modelcontextprotocol/clientInfo': INITIALIZE.clientInfo,
};

/** A client's `send` gives the response's text, and throws unless it is a result. */
function checked(text) {
  if (!text.includes('"result"')) throw new Error(`Not a result: ${text.slice(0, 300)}`);
  return text;
}

function poolTo(port) {
  const pool = new Pool(`http://127.0.0.1:${port}`, { connections: 32 });
  defer(() => pool.destroy());
  return pool;
}

export async function httpClient(port, era = 'legacy', extraHeaders = {}, pool = poolTo(port)) {
  const headers = {
    'content-type': 'application/json',
    accept: 'application/json, text/event-stream',
    ...extraHeaders,
  };
  const post = (message, more, path = '/mcp') =>
    pool.request({
      path,
      method: 'POST',
      headers: { ...headers, ...more },
      body: JSON.stringify({ jsonrpc: '2.0', ...message }),
    });
  let id = 0;
  const send = async (method, params = {}, path) => {
    const modern = era === 'modern';
    const mirrored = modern && {
      'mcp-protocol-version': '2026-07-28',
      'mcp-method': method,
      ...(params.name && { 'mcp-name': params.name }),
    };
    return checked(
      await (
        await post({ id: ++id, method, params: modern ? { ...params, _meta: ENVELOPE } : params }, mirrored, path)
      ).body.text(),
    );
  };

  for (let tries = 0; ; tries++) {
    try {
      if (era === 'modern') return (await send('tools/list'), { send });
      const opened = await post({ id: 0, method: 'initialize', params: INITIALIZE });
      await opened.body.text();
      if (opened.headers['mcp-session-id']) headers['mcp-session-id'] = opened.headers['mcp-session-id'];
      await (await post({ method: 'notifications/initialized' })).body.text();
      return { send };
    } catch (error) {
      if (error.code !== 'ECONNREFUSED' || tries > 5000) throw error;
      await sleep(4);
    }
  }
}

export async function stdioClient({ stdin, stdout }) {
  const waiting = new Map();
  let id = 0;
  createInterface({ input: stdout }).on('line', (line) => {
    const key = Number(/"id":(\d+)/.exec(line)?.[1]);
    waiting.get(key)?.(line);
    waiting.delete(key);
  });
  const send = (method, params = {}) =>
    new Promise((resolve) => {
      waiting.set(++id, resolve);
      stdin.write(`${JSON.stringify({ jsonrpc: '2.0', id, method, params })}\n`);
    }).then(checked);
  await send('initialize', INITIALIZE);
  stdin.write('{"jsonrpc":"2.0","method":"notifications/initialized"}\n');
  return { send };
}

export { freePort };

/** Starts `trunkline serve` in a home, and connects to it with a key of this scope. */
export async function gateway(env, { era = 'legacy', scope = [] } = {}) {
  const key = execFileSync(process.execPath, [CLI, 'key', 'create', 'bench', ...scope], { env, stdio: 'pipe' });
  const port = await freePort();
  const headers = { authorization: `Bearer ${String(key).trim()}` };
  const started = start([CLI, 'serve', '--port', String(port)], env);
  const pool = poolTo(port);
  const { send } = await httpClient(port, era, headers, pool);
  const call = (input = { text: 'hello' }) => send('tools/call', { name: 's__echo', arguments: input });
  return { ...started, port, headers, pool, send, call };
}

const COMMANDS = {
  bare: (port, { url, command, args }) => [
    url ? [here('subjects/bare-http-relay.js'), port, url] : [here('subjects/bare-relay.js'), port, command, ...args],
  ],
  trunkline: (port, entry) => [[CLI, ...(port === 'stdio' ? [] : ['serve', '--port', port])], home({ s: entry })],
  'mcp-proxy': (port, { command, args }) => [
    [
      here('node_modules/mcp-proxy/dist/bin/mcp-proxy.mjs'),
      '--host',
      '127.0.0.1',
      '--port',
      port,
      '--',
      command,
      ...args,
    ],
  ],
};

/** Starts one of the things that are compared, in front of one server, and connects to it. */
export async function subject(name, { entry = server(), era = 'legacy', stdio = false, keyed = !stdio } = {}) {
  if (name === 'trunkline' && keyed) return { name, ...(await gateway(home({ s: entry }), { era })) };
  const port = stdio ? 'stdio' : String(await freePort());
  const started = start(...COMMANDS[name](port, entry));
  const { send } = await (stdio ? stdioClient(started.child) : httpClient(port, era));
  const call = (input = { text: 'hello' }) =>
    send('tools/call', { name: name === 'trunkline' ? 's__echo' : 'echo', arguments: input });
  return { ...started, name, send, call };
}

/** Makes `count` calls, `width` at a time. */
export async function load(work, count, width = 32) {
  let left = count;
  await Promise.all(
    Array.from({ length: width }, async () => {
      while (left-- > 0) await work();
    }),
  );
}

/** Measures each subject in turn, round after round, so that a noisy moment falls on all alike. Gives the medians by name. */
export async function inRounds(subjects, rounds, measure) {
  const samples = subjects.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, each] of subjects.entries()) samples[index].push(await measure(each));
  return (key) =>
    Object.fromEntries(subjects.map(({ name }, index) => [name, median(samples[index].map((sample) => sample[key]))]));
}

/** CPU per call in µs, and calls a second. */
export async function underLoad({ usage, call }, count) {
  const before = await usage();
  const milliseconds = await timed(() => load(call, count));
  return { cpu: ((await usage()).cpu - before.cpu) / count, rate: (count / milliseconds) * 1000 };
}
