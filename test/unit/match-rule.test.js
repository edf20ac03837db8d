import { expect, test } from 'vitest';
import { concerns } from '../../src/hosts/rules/match-rule.ts';

const CLAUDE = 'mcp__{server}__';

test.each([
  [
    'tool',
    CLAUDE,
    ['mcp__files', 'mcp__files__*', 'mcp__files__write', 'mcp__f*', 'mcp__*__write', '*write*', 'mcp__files(x)'],
    ['*', 'mcp__*', 'Bash(mcp__files__x)', 'mcp__files2', 'mcp__filesystem__write', 'mcp__git__*', 'Read'],
  ],
  [
    'tool',
    '{server}_',
    ['files_write', 'files_*', 'fi*', 'f?les_*', '*_write', 'files'],
    ['*', 'edit', 'filesystem_*', 'git_*'],
  ],
  [
    'tool',
    'Mcp({server}:',
    ['Mcp(files:*)', 'Mcp(files:write)', 'Mcp(*:delete*)', 'Mcp(files)'],
    ['Mcp(*:*)', 'Mcp(git:*)', 'Shell(*)'],
  ],
  ['tool', '@{server}/', ['@files', '@files/write', '@f*/read_*'], ['*', '@builtin', 'fs_read', '@git/*']],
  ['tool', '', ['write_file', 'write_*'], ['*']],
  [
    'matcher',
    CLAUDE,
    [
      'mcp__files__write',
      'Edit|mcp__files__.*',
      'Edit, mcp__files__write',
      '^(Edit|mcp__files__.*)$',
      'mcp__.*__write.*',
      'mcp__(git|files)__.*',
      '^mcp__[a-z]+__rm_(a|b)$',
      'files__write.*',
      '.*__write$',
      'mcp__f?iles__x',
      '(?:mcp__)f.*',
    ],
    [
      '',
      '*',
      '.*',
      'mcp__.*',
      '^mcp__',
      'Edit|Write',
      'Notebook.*',
      'mcp__git__.*',
      '^(Edit|mcp__git__.*)$',
      'startup',
    ],
  ],
  ['matcher', 'MCP:', ['MCP:write_file', 'MCP:write.*'], ['Shell', 'MCP:.*', '.*']],
  [
    'text',
    undefined,
    ['[ "$tool" = mcp__files__write ]', 'if (input.mcp_server_name === "files")'],
    ['lint the files', 'mcp__profiles__x'],
  ],
  ['server', undefined, ['files', 'Files'], ['*', 'files2']],
  [
    'address',
    undefined,
    ['https://*.example.com/*', 'https://mcp.example.com', '*://mcp.example.com/v1'],
    ['https://example.com/*', 'https://mcp.example.com/v2'],
  ],
])('a rule of the form %s, with the prefix %s, depends on a name only where it may', (form, prefix, named, neutral) => {
  const subject = { name: 'files', address: 'https://mcp.example.com/v1' };
  expect([...named, ...neutral].filter((text) => concerns({ form, prefix, text }, subject))).toEqual(named);
});

test.each(['mcp__my_files_v2__x', 'mcp__My_Files_v2', 'mcp__my-files-v2__x'])(
  'a name is known as the host cleans it: %s',
  (text) => {
    expect(concerns({ form: 'tool', prefix: CLAUDE, text }, { name: 'My Files.v2' })).toBe(true);
  },
);
