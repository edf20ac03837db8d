import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { Backups } from '../../src/config/edit/backups.ts';
import { ConfigDraft } from '../../src/config/edit/config-draft.ts';
import { editText, readValues } from '../../src/config/edit/edit-text.ts';
import { findEntries } from '../../src/hosts/find-entries.ts';
import { importServers } from '../../src/hosts/import-servers.ts';
import { knownHosts } from '../../src/hosts/known-hosts.ts';
import { unlinkEdits } from '../../src/hosts/links.ts';
import { lineOf } from '../../src/hosts/our-entries.ts';
import { valueAt } from '../../src/protocol/loose-values.ts';
import { world } from '../support/world.js';
import { editsToLink, locationsOf, textOf } from './set-up.js';

const COMMAND = { command: 'C:\\Program Files\\nodejs\\node.exe', args: ['/opt/trunkline.js', 'stdio'] };
const SAMPLES = {
  codex: (comma) =>
    `# mine\nmodel = "é"\n\n[mcp_servers.a]\n# inside\ncommand = "a" # after\n\n[mcp_servers.a.env]\nK = "v"\n\n# last\n[tui]\nlist = [1, 2${comma}]\n`,
  goose: (comma) =>
    `# mine\nmodel: é # after\nextensions:\n  developer:\n    # inside\n    type: builtin\n  a:\n    type: stdio\n    cmd: a\n    args: [b${comma}]\n# last\n`,
  continue: (comma) =>
    `# mine\nname: é # after\nmcpServers:\n  - name: a\n    command: a\n    args: [b${comma}]\n  # inside\n  - nameless: true\n# last\nmodels: []\n`,
};
function sample({ name, key }, comma = '') {
  const launch = name === 'opencode' ? '"type": "local", "command": ["a"]' : '"command": "a"';
  return (
    SAMPLES[name]?.(comma) ??
    `// mine\n{\n  "theme": "é", // after\n  "${key}": {\n    "a": {\n      // inside\n      ${launch}${comma}\n    }${comma}\n  }${comma} /* last */\n}\n`
  );
}
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const SAVED = {
  'with comments': (host) => sample(host),
  'with trailing commas': (host) => sample(host, ','),
  'with a BOM': (host) => `\uFEFF${sample(host)}`,
  'with CRLF': (host) => sample(host).replaceAll('\n', '\r\n'),
  'as UTF-16 with CRLF': (host) => utf16(sample(host).replaceAll('\n', '\r\n')),
  'as big-endian UTF-16': (host) => utf16(sample(host)).swap16(),
  empty: () => '',
  missing: () => undefined,
};

describe.each(knownHosts({}).map(({ name }) => name))("%s's file", (name) => {
  test.each(Object.keys(SAVED))('saved %s, goes through import, link, unlink and undo', async (form) => {
    const here = world();
    const host = knownHosts({}, 'linux', here.home).find((each) => each.name === name);
    const saved = SAVED[form](host);
    if (saved !== undefined) here.write(host.file.slice(here.home.length), saved);
    const entries = () => findEntries(readValues(host.file, textOf(host.file).replaceAll('\r', '')));

    const draft = new ConfigDraft(locationsOf(here), here.env);
    expect(importServers([host], draft, []).imported).toEqual(saved ? [{ name: 'a', from: name }] : []);
    await draft.commit('link', await editsToLink(here, host, COMMAND, draft));
    expect(entries().map((entry) => [entry.name, ...lineOf(entry.original)])).toEqual([
      ['trunkline', COMMAND.command, ...COMMAND.args],
    ]);
    expect(textOf(host.file)).not.toMatch(/\uFEFF|\0/);
    expect(/[^\r]\n/.test(textOf(host.file))).toBe(!form.includes('CRLF'));
    for (const kept of saved ? ['mine', 'é', 'last'] : []) expect(textOf(host.file)).toContain(kept);

    // With a change of the user's since, the entries are spliced back.
    const backups = new Backups(here.home);
    const linked = readFileSync(host.file);
    writeFileSync(host.file, `${name in SAMPLES ? '#' : '//'} later\n${linked}`);
    await backups.write('unlink', unlinkEdits(host, locationsOf(here)).edits);
    expect(entries().map((entry) => entry.name)).toEqual(saved ? ['a'] : []);
    for (const kept of saved ? ['later', 'mine', 'inside', 'after', 'last'] : [])
      expect(textOf(host.file)).toContain(kept);

    for (const change of backups.list()) await backups.undo(change);
    expect(existsSync(host.file) ? readFileSync(host.file) : undefined).toEqual(
      saved === undefined ? saved : Buffer.from(saved),
    );
  });
});

test('each platform has its own places, and on Windows the MSIX one wins', () => {
  const { home } = world();
  const claude = (platform) => knownHosts({}, platform, home)[0].file.slice(home.length);
  expect(claude('darwin')).toBe('/Library/Application Support/Claude/claude_desktop_config.json');
  mkdirSync(dirname(home + claude('win32')), { recursive: true });
  expect(claude('win32')).toBe('/AppData/Roaming/Claude/claude_desktop_config.json');
  mkdirSync(`${home}/AppData/Local/Packages/Claude_pzs8sxrjxfjjc`, { recursive: true });
  expect(claude('win32')).toBe(
    '/AppData/Local/Packages/Claude_pzs8sxrjxfjjc/LocalCache/Roaming/Claude/claude_desktop_config.json',
  );
});

test('a file that changes between the diff and the write keeps that change', async () => {
  const here = world();
  const [host] = knownHosts({}, 'linux', here.home);
  const edits = await editsToLink(here, host, COMMAND);
  here.write(host.file.slice(here.home.length), '{"since": 1}');
  await new Backups(here.home).write('link', edits);
  expect(JSON.parse(textOf(host.file))).toEqual({ since: 1, mcpServers: { trunkline: COMMAND } });
});

test('if one file cannot be written, none is', async () => {
  const here = world();
  const [first, second] = knownHosts({}, 'linux', here.home).slice(1);
  here.write('.claude.json', '{}');
  const edits = (await Promise.all([first, second].map((host) => editsToLink(here, host, COMMAND)))).flat();
  here.write('.cursor', 'a file where its folder should be');
  await expect(new Backups(here.home).write('link', edits)).rejects.toThrow('Nothing was changed');
  expect(textOf(first.file)).toBe('{}');
  rmSync(here.path('.cursor'));
  expect(new Backups(here.home).list()).toEqual([]);
});

test('any change to any layout of YAML or JSON gives that value, and keeps the comments around it', () => {
  const key = fc.constantFrom('a', 'b', 'c d', '#e', '1');
  const leaf = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.constantFrom('x\ny\n', 'a: b', '${K}'),
    fc.array(fc.string({ minLength: 1 }), { minLength: 1 }),
  );
  const tree = fc.dictionary(key, fc.dictionary(key, leaf, { noNullPrototype: true }), {
    minKeys: 1,
    noNullPrototype: true,
  });
  const layouts = [
    ['f.yaml', (value) => `# top\n${stringify(value)}# end\n`],
    ['f.yaml', (value) => `# top\n${stringify(value, { indent: 4 })}# end`],
    ['f.yaml', (value) => `# top\n${stringify(value, { collectionStyle: 'flow' })}# end\n`],
    ['f.json', (value) => `// top\n${JSON.stringify(value)} // end`],
    ['f.json', (value) => `/* top */${JSON.stringify(value, null, '\t')}\n// end\n`],
  ];
  const property = fc.property(
    tree,
    fc.constantFrom(...layouts),
    fc.tuple(key, key),
    fc.option(leaf, { nil: undefined }),
    (before, [file, print], path, value) => {
      const edited = editText(file, print(before), [{ path, value }]);
      expect(valueAt(readValues(file, edited), path)).toEqual(value);
      expect(edited).toMatch(/top[^]*end/);
    },
  );
  fc.assert(property, { seed: 7, numRuns: 600 });
});

test('an edit of YAML touches no other line, and one that an alias would spread is refused', () => {
  const text =
    'mcpServers:\n  a:    { command: x }   # why\n\n  # about b\n  b:\n    command: y\n\n# models\nllm: {}\n';
  const edit = (path, value) => editText('f.yaml', text, [{ path: ['mcpServers', ...path], value }]);
  expect(edit(['c'], { from: 'memory' })).toBe(text.replace('y\n\n# m', 'y\n  c:\n    from: memory\n\n# m'));
  expect(edit(['a', 'disabled'], true)).toBe(text.replace('x }', 'x, disabled: true }'));
  expect(edit(['b'], undefined)).toBe(text.replace('  b:\n    command: y\n', ''));
  expect(() => editText('f.yaml', 'a: &x { k: 1 }\nb: *x\n', [{ path: ['a', 'k'], value: 2 }])).toThrow('by hand');
});
