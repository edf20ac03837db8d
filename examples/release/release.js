// A checklist stands between a client and the official filesystem server's write_file.
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from '../connect.js';

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'release-')));
writeFileSync(join(folder, 'CHANGELOG.md'), '## 1.0.0\n');
const agent = await connect(`${import.meta.dirname}/trunkline.yaml`, { RELEASE_DIR: folder });
const { id: checklist } = await agent.call('checklist_start', { template: 'release', details: { version: '1.1.0' } });
const step = async (name, input) => console.log(`${name}:`, await agent.call(name, { checklist, ...input }));

await step('publish', { content: 'Version 1.1.0' });
await step('checklist_update', { updates: [{ item: 'changelog', checked: true }] });
await step('checklist_verify', { item: 'changelog' });

writeFileSync(join(folder, 'CHANGELOG.md'), '## 1.1.0\n\n## 1.0.0\n');
await step('checklist_verify', { item: 'changelog' });
await step('checklist_update', { updates: [{ item: 'tests', checked: true }] });
await step('publish', { content: 'Version 1.1.0' });

await agent.close();
rmSync(folder, { recursive: true });
