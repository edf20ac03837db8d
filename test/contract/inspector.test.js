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

  test.each(['search', 'code'])('finds nothing unportable in the built-in tools of %s mode', async (toolMode) => {
    const backends = {
      chat: { provider: 'openai', model: 'm', baseUrl: 'http://127.0.0.1:9' },
      images: { provider: 'fal', model: 'm', apiKey: 'none' },
    };
    const everything = { checklists: {}, files: { tools: true }, registry: { tools: true } };
    const here = world({}, { toolMode, ...everything, llm: { backends, deferred: {} } });
    const entry = { command: process.execPath, args: [CLI], env: here.env };
    const config = here.write('inspector.json', JSON.stringify({ mcpServers: { trunkline: entry } }));
    const { stdout, stderr } = await execa(
      NODE_22,
      [BIN, '--cli', '--config', config, '--server', 'trunkline', '--method', 'tools/list', '--strict'],
      { env: { ...here.env, MCP_INSPECTOR_SECRET_STORE: 'memory' } },
    );
    expect(JSON.parse(stdout).tools.map(({ name }) => name)).toContain('ask_llm');
    expect(stderr).not.toMatch(/warning|error|portab|inputSchema/i);
  });
});
