import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { editText, readValues, sourceAt } from '../../src/config/edit/edit-text.js';
import { spliceToml } from '../../src/config/edit/splice-toml.js';

const FILE = 'config.toml';

/** The same servers, in every way that TOML can spell them. */
const LAYOUTS = {
  tables: `model = "m" # kept

[servers.a]
command = "x"
args = [
  "1",
  "2",
]

[servers.a.env]
K = "v"

[servers."b.c"]
url = 'u'

[[profiles]]
name = "p"

[[profiles]]
name = "q"`,
  'inline in a table': `model = "m" # kept
profiles = [{ name = "p" }, { name = "q" }]

[servers]
a = { command = "x", args = ["1", "2"], env = { K = "v" } }
"b.c" = { url = 'u' }
`,
  'all inline': `model = "m" # kept
servers = { a = { command = "x", args = ["1", "2"], env.K = "v" }, "b.c" = {url='u'} }
profiles = [{ name = "p" }, { name = "q" }]
`,
  'inline over several lines': `model = "m" # kept
servers = {
  a.command = "x", # one
  a.args = ["1", "2"],
  a.env = { K = "v" },
  "b.c" = { url = 'u' } # two
}
profiles = [{ name = "p" }, { name = "q" }]
`,
  'dotted keys': `model = "m" # kept
servers.a.command = "x"
servers."b.c".url = 'u'
servers.a.args = ["1", "2"]
servers.a.env.K = "v"
profiles = [{ name = "p" }, { name = "q" }]
`,
  'dotted keys in a table': `model = "m" # kept
profiles = [{ name = "p" }, { name = "q" }]
[servers]
a.command = "x"
a.args = ["1", "2"]
"b.c".url = 'u'
[servers.a.env]
K = "v"
`,
};

const KEYS = ['servers', 'a', 'b.c', 'env', 'K', 'new'];
const paths = fc.oneof(
  fc.array(fc.constantFrom(...KEYS), { minLength: 1, maxLength: 3 }),
  fc.array(fc.constantFrom(...KEYS), { maxLength: 2 }).map((rest) => ['servers', 'a', ...rest]),
  fc.constantFrom(['servers', 'a', 'args'], ['servers', 'b.c'], ['profiles']),
);
const scalars = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constant('\x7f\n"\\'), fc.integer(), fc.boolean());
const values = fc.oneof(
  fc.constant(undefined),
  scalars,
  fc.array(scalars),
  fc.dictionary(fc.constantFrom(...KEYS), fc.oneof(scalars, fc.record({ deep: scalars }))),
);

const at = (root, path) => path.reduce((value, key) => value?.[key], root);
const leadsThroughTables = (root, path) =>
  path.every((_, depth) => {
    const parent = at(root, path.slice(0, depth)) ?? {};
    return typeof parent === 'object' && !Array.isArray(parent);
  });

describe.for(Object.keys(LAYOUTS))('TOML written as %s', (layout) => {
  const source = LAYOUTS[layout];

  test('takes any value at any path', () => {
    const changes = fc.array(fc.record({ path: paths, value: values }), { minLength: 1, maxLength: 4 });
    const property = fc.property(changes, (all) => {
      let text = source;
      for (const change of all) {
        if (!leadsThroughTables(readValues(FILE, text), change.path)) continue;
        // It throws if anything else has changed.
        text = editText(FILE, text, [change]);
        expect(at(readValues(FILE, text), change.path)).toEqual(change.value);
      }
      expect(text).toContain('model = "m" # kept\n');
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test('gets a server back as it was spelled', () => {
    for (const name of ['a', 'b.c']) {
      const path = ['servers', name];
      const change = { path, value: at(readValues(FILE, source), path), written: sourceAt(FILE, source, path) };
      const restored = editText(FILE, source, [{ path, value: undefined }, change]);
      expect(readValues(FILE, restored)).toEqual(readValues(FILE, source));
      expect(restored).toContain("'u'");
    }
  });

  test.for([
    [['servers', 'a', 'args', '0'], undefined, ['2']],
    [['servers', 'a', 'args', '1'], 'z', ['1', 'z']],
    [['servers', 'a', 'args', '2'], 'z', ['1', '2', 'z']],
    [['profiles', '0'], undefined, [{ name: 'q' }]],
    [['profiles', '0'], { id: 1 }, [{ id: 1 }, { name: 'q' }]],
    [['profiles', '2'], { id: 1 }, [{ name: 'p' }, { name: 'q' }, { id: 1 }]],
    [['profiles', '0', 'env'], { A: 1 }, { name: 'p', env: { A: 1 } }],
    [['profiles', '1', 'on'], true, { name: 'q', on: true }],
  ])('sets %j in an array to %j', ([path, value, parent]) => {
    expect(at(readValues(FILE, spliceToml(source, { path, value })), path.slice(0, -1))).toEqual(parent);
  });
});

test.for([
  ['s = { a = 1, b = 2 }\n', ['s', 'a'], undefined, 's = { b = 2 }\n'],
  ['s = { a = 1, b = 2 }\n', ['s', 'b'], undefined, 's = { a = 1 }\n'],
  ['s = { a = 1 }\n', ['s', 'a'], undefined, 's = {}\n'],
  ['s = {}\n', ['s', 'a'], { b: 1 }, 's = { a = { b = 1 } }\n'],
  ['[s] # why\na = 1 # how\n\n[t]\n', ['s', 'a'], 2, '[s] # why\na = 2 # how\n\n[t]\n'],
  ['[s] # why\na = 1\n\n[t]\n', ['s'], { b: 2 }, '[s] # why\nb = 2\n\n[t]\n'],
  ['[s]\na = 1\n\n[t]\n', ['s', 'b'], [], '[s]\na = 1\nb = []\n\n[t]\n'],
  ['[s]\n', ['a'], 1, 'a = 1\n\n[s]\n'],
])('%j keeps its layout when %j becomes %j', ([source, path, value, edited]) => {
  expect(editText(FILE, source, [{ path, value }])).toBe(edited);
});
