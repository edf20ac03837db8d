import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { CLI, official } from '../support/paths.js';
import { NODE_22, requires, TOOLS } from '../support/requirements.js';
import { world } from '../support/world.js';

const INSPECTOR = join(TOOLS, '@modelcontextprotocol/inspector');
const BIN = join(INSPECTOR, JSON.parse(readFileSync(join(INSPECTOR, 'package.json'), 'utf8')).bin['mcp-inspector']);

describe("MCP Inspector's CLI", () => {
  requires(NODE_22, 'MCP Inspector needs Node 22');

  test.each(['stdio', 'http'])('lists and calls over %s', async (way) => {
    const here = world({ everything: official('everything') });
    const entry =
      way === 'http'
        ? { type: 'http', url: (await here.serve()).url }
        : { command: process.execPath, args: [CLI], env: here.env };
    const config = here.write('inspector.json', JSON.stringify({ mcpServers: { trunkline: entry } }));
    const inspect = async (...args) => {
      const { stdout } = await execa(NODE_22, [BIN, '--cli', '--config', config, '--server', 'trunkline', ...args], {
        env: here.env,
      });
      return JSON.parse(stdout);
    };
    expect((await inspect('--method', 'tools/list')).tools.map(({ name }) => name)).toContain('everything__echo');
    const result = await inspect(
      '--method',
      'tools/call',
      '--tool-name',
      'everything__echo',
      '--tool-arg',
      'message=hello',
    );
    expect(result.content).toEqual([{ type: 'text', text: 'Echo: hello' }]);
  });
});
