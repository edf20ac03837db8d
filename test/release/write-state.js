// Has the built product write a state folder, to be kept in states/. Usage: write-state.js NAME [CLI]
// Run it once for a release that changes what is stored. A folder that is there is never written again.
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { execa } from 'execa';
import { startModel } from '../support/model-server.js';
import { CLI, raw } from '../support/paths.js';
import { restAt } from '../support/rest.js';
import { post, toolCall } from '../support/wire-clients.js';

const [name, cli = CLI] = process.argv.slice(2);
const home = join(tmpdir(), 'trunkline-state');
const kept = join(import.meta.dirname, 'states', name);
if (existsSync(kept)) throw new Error(`${kept} is there already.`);
rmSync(home, { recursive: true, force: true });
mkdirSync(home);

const cleanups = [];
const model = await startModel({ defer: (cleanup) => cleanups.push(cleanup) }, 'cloud');
const configFile = join(home, 'trunkline.yaml');
const backends = { cloud: model.entry('cloud', { price: { input: 3, output: 15 }, budget: { month: 9 } }) };
writeFileSync(
  configFile,
  JSON.stringify({
    mcpServers: { a: raw() },
    checklists: {},
    files: { tools: true, linkTtl: 'never' },
    llm: { backends },
  }),
);
const run = (args, input) => execa(process.execPath, [cli, ...args], { env: { TRUNKLINE_HOME: home }, input });
await run(['secret', 'set', 'word'], 'a secret of this fixture');
const key = (await run(['key', 'create', 'admin', '--admin'])).stdout;
const narrowKey = (await run(['key', 'create', 'narrow', '--tool', 'a__echo'])).stdout;

const gateway = run(['serve', '--port', '0']);
const url = await new Promise((resolve) => gateway.stdout.on('data', (text) => resolve(/http:\S+\/mcp/.exec(text)[0])));
const call = async (...details) =>
  (await post(url, toolCall(1, ...details), { 'x-api-key': key })).message.result?.structuredContent;
await call('a__echo');
await call('a__fail', { error: { code: 1, message: 'no' } });
await call('ask_llm', { prompt: 'hello' });
const { uri } = await call('file_write', { path: 'notes/a.txt', content: 'héllo' });
const { id } = await call('checklist_start', { title: 'Launch', items: ['One', 'Two'] });
await call('checklist_update', { checklist: id, updates: [{ item: 'One', checked: true, note: 'done' }] });

const rest = restAt(new URL(url).origin, key);
const hasApplication = (await rest('PUT /api/applications/shop', { allowedHosts: ['127.0.0.1:9'] })).status === 200;
await rest('PUT /api/applications/shop/environments/staging', {});
await rest('PUT /api/applications/shop/environments/staging/endpoints', {
  endpoints: [{ type: 'rest', name: 'order', method: 'GET', url: 'http://127.0.0.1:9/{id}' }],
});
const { tools, llm } = await call('usage_report');
gateway.kill();
await gateway;
for (const cleanup of cleanups) cleanup();

// Deleted rows, such as the gateway's report with this machine's name, must not be kept.
new Database(join(home, 'trunkline.db')).exec('vacuum').close();
cpSync(home, kept, { recursive: true, filter: (path) => !/[/\\](?:cache|run|trunkline\.yaml)$/.test(path) });
const audited = readFileSync(join(home, 'audit.log'), 'utf8').trim().split('\n').length;
writeFileSync(
  `${kept}.json`,
  `${JSON.stringify({ configFile, key, narrowKey, uri, checklist: id, audited, hasApplication, usage: { tools, llm } }, null, 2)}\n`,
);
rmSync(home, { recursive: true });
