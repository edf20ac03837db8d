// One scripted turn with the host connected directly, after `init`, and after `unlink`. All three must be the same.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLI, official } from '../support/paths.js';
import { NODE_22 } from '../support/requirements.js';
import { emptyHome, requiresRealHosts } from './set-up.js';

/** Its folder is relative, so it works only if it starts in the project. */
const FILES = official('filesystem', '.');
/** No rule names it. It keeps its graph where a variable of the user's shell says. */
const MEMORY = official('memory');

const SCRIPT = {
  edit_file: { path: 'allowed.txt', edits: [{ oldText: 'before', newText: 'after' }] },
  write_file: { path: 'denied.txt', content: 'x' },
  move_file: { source: 'source.txt', destination: 'disabled.txt' },
  read_graph: {},
  // Last, because a refusal ends opencode's turn.
  create_directory: { path: 'asked' },
};

const toml = ({ command, args }) => `command = ${JSON.stringify(command)}\nargs = ${JSON.stringify(args)}`;

/** In each, write_file is denied, create_directory asks, edit_file is allowed, and move_file is disabled. */
const SET_UPS = {
  'claude-code': ({ write, writeManaged, project }) => {
    write('.claude.json', {
      mcpServers: { files: FILES, memory: MEMORY },
      projects: { [project]: { hasTrustDialogAccepted: true } },
    });
    write('.claude/settings.json', {
      permissions: { allow: ['mcp__files'], ask: ['mcp__files__create_directory'] },
    });
    writeManaged('claude-code/managed-settings.json', { permissions: { deny: ['mcp__files__move_file'] } });
    write('project/.claude/settings.json', {
      hooks: { PreToolUse: [{ matcher: '^mcp__f.*s__write_', hooks: [{ type: 'command', command: 'exit 2' }] }] },
    });
    return { args: ['--allowedTools', 'mcp__memory,mcp__trunkline'] };
  },
  codex: ({ write }) => {
    write(
      '.codex/config.toml',
      `[mcp_servers.files]\n${toml(FILES)}\nrequired = true\ndefault_tools_approval_mode = "approve"\n` +
        'disabled_tools = ["move_file", "write_file"]\n\n' +
        '[mcp_servers.files.tools.create_directory]\napproval_mode = "prompt"\n\n' +
        `[mcp_servers.memory]\n${toml(MEMORY)}\nenv_vars = ["MEMORY_FILE_PATH"]\n`,
    );
  },
  gemini: ({ write }) => {
    write('.gemini/settings.json', {
      security: { auth: { selectedType: 'gemini-api-key' } },
      mcpServers: { files: { ...FILES, trust: true, excludeTools: ['move_file'] }, memory: MEMORY },
    });
    const rule = (tool, decision) =>
      `[[rule]]\nmcpName = "files"\ntoolName = "${tool}"\ndecision = "${decision}"\npriority = 900\n`;
    const others = '[[rule]]\ntoolName = "*"\nmcpName = "*"\ndecision = "allow"\npriority = 1\n';
    write('.gemini/policies/mine.toml', rule('write_file', 'deny') + rule('create_directory', 'ask_user') + others);
  },
  opencode: ({ write }) => {
    const local = ({ command, args }) => ({ type: 'local', command: [command, ...args] });
    write('.config/opencode/opencode.json', {
      $schema: 'https://opencode.ai/config.json',
      mcp: { files: local(FILES), memory: local(MEMORY) },
      tools: { files_move_file: false },
      permission: { files_edit_file: 'allow', files_write_file: 'deny', 'files_create_*': 'ask' },
    });
  },
};

async function observe(here, host, more) {
  const at = (name) => join(here.project, name);
  for (const name of ['denied.txt', 'disabled.txt', 'asked']) rmSync(at(name), { recursive: true, force: true });
  writeFileSync(at('allowed.txt'), 'before');
  writeFileSync(at('source.txt'), '');
  const graph = { type: 'entity', name: 'remembered', entityType: 'note', observations: [] };
  const MEMORY_FILE_PATH = here.write('graph.jsonl', JSON.stringify(graph));

  const { offered, results, output } = await here.turn({ host, script: SCRIPT, ...more }, { MEMORY_FILE_PATH });
  const seen = {
    offered: Object.keys(SCRIPT).flatMap((tool) => offered.filter((name) => name.endsWith(`_${tool}`)).map(() => tool)),
    ran: {
      allowed: readFileSync(at('allowed.txt'), 'utf8') === 'after',
      denied: existsSync(at('denied.txt')),
      asked: existsSync(at('asked')),
      disabled: existsSync(at('disabled.txt')),
      unnamed: results.some((result) => result.includes('remembered')),
    },
  };
  return { seen, log: [...offered, ...results, output].join('\n') };
}

describe('with a real host', () => {
  requiresRealHosts();

  test.each(Object.keys(SET_UPS))(
    'a denied, an asked, an allowed and a disabled tool stay so in %s',
    { timeout: 400_000 },
    async (host) => {
      const here = emptyHome();
      const more = SET_UPS[host](here);
      const trunkline = (...args) => here.offline(NODE_22, [CLI, ...args]);

      const direct = await observe(here, host, more);
      expect(direct.seen.ran, direct.log).toEqual({
        allowed: true,
        denied: false,
        asked: false,
        disabled: false,
        unnamed: true,
      });

      await trunkline('init', '--yes');
      const linked = await observe(here, host, more);
      expect(linked.seen, linked.log).toEqual(direct.seen);
      const { stdout: usage } = await trunkline('usage', '--json');
      expect(usage).toMatch(/files__edit_file/);
      expect(usage).toMatch(/memory__read_graph/);
      expect(linked.log).toMatch(/trunkline_+memory__read_graph/);

      await trunkline('unlink', host, '--yes');
      const unlinked = await observe(here, host, more);
      expect(unlinked.seen, unlinked.log).toEqual(direct.seen);
      expect(unlinked.log).not.toContain('server_status');
    },
  );
});
