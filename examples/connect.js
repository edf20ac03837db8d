import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';

// An example's calls and checklists stay out of your own state.
const TRUNKLINE_HOME = mkdtempSync(join(tmpdir(), 'trunkline-example-'));
process.on('exit', () => rmSync(TRUNKLINE_HOME, { recursive: true, force: true }));

/** Starts Trunkline as a host would. `call` gives a tool's structured content, or else its text. */
export async function connect(config, env) {
  const client = new Client({ name: 'example', version: '1' });
  const args = [`${import.meta.dirname}/../dist/trunkline.js`, '--config', config];
  await client.connect(
    new StdioClientTransport({
      command: process.execPath,
      args,
      env: { ...process.env, TRUNKLINE_HOME, ...env },
      stderr: 'ignore',
    }),
  );
  return {
    async call(name, input) {
      const { structuredContent, content } = await client.callTool({ name, arguments: input });
      return structuredContent ?? content[0].text;
    },
    close: () => client.close(),
  };
}
