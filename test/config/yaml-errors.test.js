import { expect, test } from 'vitest';
import { parseYaml } from '../../src/config/parse-yaml.js';

test.each([
  'a:\n  b: 1\n\tc: 2\nKEY: hunter2',
  '  a: 1\nKEY: hunter2\nMORE: hunter2',
  '```yaml\n# note\na:\n  KEY: hunter2\n```',
  'KEY: !hunter2',
  'KEY: *hunter2',
  'KEY: |hunter2',
  'KEY: >hunter2',
])('the errors in %j are few, and quote no value', (text) => {
  expect(() => parseYaml('a.yaml', text)).toThrow(
    expect.objectContaining({
      message: expect.not.stringContaining('hunter2'),
      problems: expect.toSatisfy(({ length }) => length <= 4),
    }),
  );
});

test.each([
  ['a:\n  b: 1\n\tc: 2\n', 'Line 3 is indented with a tab'],
  ['a:\n  b:\u00a01\n  c: 2\n', 'Line 2 has a no-break space'],
])('the error in %j names its cause', (text, cause) => {
  expect(() => parseYaml('a.yaml', text)).toThrow(cause);
});
