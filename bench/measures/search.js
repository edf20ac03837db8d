import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, home, median, start, stdioClient, timed } from '../harness.js';

/** A gateway in front of these tools, with one process for each `server`. */
async function gatewayOver(tools, toolMode) {
  const { TRUNKLINE_HOME: folder } = home({});
  const entries = [...new Set(tools.map(({ server }) => server))].map((server, index) => {
    const file = join(folder, `${index}.json`);
    writeFileSync(
      file,
      JSON.stringify(tools.filter((tool) => tool.server === server).map((tool) => ({ ...tool, server: undefined }))),
    );
    return [
      server,
      { command: process.execPath, args: [join(import.meta.dirname, '../subjects/server.js'), file, 'legacy'] },
    ];
  });
  const env = home(Object.fromEntries(entries), {
    toolMode,
    maxNameLength: 128,
    limits: { listWait: '2m' },
    groups: { full: { toolMode: 'all' } },
  });
  const full = start([CLI, 'stdio', '--group', 'full'], env);
  const fullList = await (await stdioClient(full.child)).send('tools/list');
  await full.stop();
  const { send } = await stdioClient(start([CLI], env).child);
  const find = async (query) =>
    JSON.parse(await send('tools/call', { name: 'find_tools', arguments: { query, limit: 3 } })).result
      .structuredContent.tools;
  return { fullList, send, find };
}

export async function* search({ searches: file }) {
  if (!file) return console.error('search is skipped: give --searches FILE.');
  const { tools, tasks } = JSON.parse(readFileSync(file, 'utf8'));
  const { fullList, send, find } = await gatewayOver(tools, 'search');

  let recall = 0;
  for (const { needs, searches } of tasks) {
    const found = (await Promise.all(searches.map(find))).flat().map(({ name }) => name);
    const listed = (id) => id.replace('/', '__').replace(/[^\w-]/gu, '_');
    recall +=
      needs.filter((group) => group.some((id) => found.includes(listed(id)))).length / needs.length / tasks.length;
  }
  yield {
    what: `Recall at 3 over ${tasks.length} tasks, with no model`,
    unit: '',
    values: { trunkline: recall },
    target: { text: 'at least 0.65', met: recall >= 0.65 },
  };
  const values = { bare: Buffer.byteLength(fullList), trunkline: Buffer.byteLength(await send('tools/list')) };
  yield {
    what: `Search mode's tool list, beside the full one of ${tools.length}`,
    unit: 'bytes',
    values,
    atMost: 0.02,
  };

  const many = Array.from({ length: 10_000 }, (_, index) => {
    const tool = tools[index % tools.length];
    return { ...tool, server: `s${index % 20}`, name: `${tool.name}_${index}` };
  });
  const large = await gatewayOver(many, 'search');
  const first = await timed(() => large.find('anything'));
  const times = [];
  for (let round = 0; round < 4; round++)
    for (const query of tasks.flatMap(({ searches }) => searches)) times.push(await timed(() => large.find(query)));
  yield {
    what: 'A search over 10,000 tools, as a whole call',
    unit: 'ms',
    values: { trunkline: median(times) },
    target: { text: 'under 5 ms', met: median(times) < 5 },
  };
  yield { what: 'The first such search, which builds the index', unit: 'ms', values: { trunkline: first } };
}
