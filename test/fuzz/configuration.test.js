import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inlineConfig } from '../../src/config/load-config.js';
import { References } from '../../src/config/references.js';
import { formatDuration, parseDuration, parseSize } from '../../src/config/units.js';
import { globMatcher } from '../../src/gateway/globs.js';
import { sharedWorld } from '../support/world.js';
import { anyText, fuzz, soup } from './fuzz.js';

const here = sharedWorld();

const inside = soup([...'a #=$\\n"\'`é\n', 'B=2'], 6);
/** Each gives a value and a way to write it. */
const assignment = fc.oneof(
  inside.filter((text) => !/^[\s"'`#]|\s#|\n|\s$/.test(text)).map((text) => [text, text]),
  inside.filter((text) => !text.includes("'")).map((text) => [text, `'${text}'`]),
  inside.filter((text) => !text.includes('\\')).map((text) => [text, `"${text.replaceAll('"', '\\"')}"`]),
);
const layout = fc.tuple(
  fc.constantFrom('', 'export ', '\t'),
  fc.constantFrom('\n', '\r\n', ' # note\n', '\n\n stray\n'),
);

fuzz('an env file gives back what was written to it', 60, [fc.array(fc.tuple(assignment, layout))], (entries) => {
  const text = entries.map(([[, written], [start, end]], index) => `${start}V${index}=${written}${end}`).join('');
  const { servers } = inlineConfig({ mcpServers: { s: { command: 'x', envFile: here().write('.env', text) } } }, {});
  expect(servers[0].launch.env).toEqual(Object.fromEntries(entries.map(([[value]], index) => [`V${index}`, value])));
});

fuzz('a duration reads back as it was printed', 120, [fc.nat(), fc.constantFrom(1, 1000, 60_000)], (count, scale) => {
  expect(parseDuration(formatDuration(count * scale))).toBe(count * scale);
});

const amount = soup([...'019. -e', 'ms', 's', 'MiB', 'kb', 'B', 'constructor'], 4);

fuzz('an amount is a whole number that can be used, or nothing', 400, [fc.oneof(amount, fc.jsonValue())], (given) => {
  expect(parseDuration(given) ?? 0).toSatisfy((value) => Number.isInteger(value) && value >= 0);
  expect(parseSize(given) ?? 1).toSatisfy((value) => Number.isInteger(value) && value > 0);
});

/** Tries every way, on lists of characters. */
function matches([first, ...rest], name) {
  if (first === undefined) return name.length === 0;
  if (Array.isArray(first)) return first.some((choice) => matches([...choice, ...rest], name));
  if (first === '*') return matches(rest, name) || (name.length > 0 && matches([first, ...rest], name.slice(1)));
  return name.length > 0 && (first === '?' || first === name[0]) && matches(rest, name.slice(1));
}

const LETTERS = [...'aaab', ...'.\\[(|$-/\n😀'];
const choice = soup([...LETTERS, '*', '?'], 2);
const glob = fc.array(
  fc.oneof(fc.constantFrom('*', '*', '?', 'a'), fc.constantFrom(...LETTERS), fc.tuple(choice, choice)),
  { maxLength: 6 },
);

fuzz(
  'globs match what a plain search matches',
  400,
  [fc.array(glob, { maxLength: 2 }), soup(LETTERS, 4)],
  (globs, name) => {
    const written = globs.map((parts) => parts.map((part) => (Array.isArray(part) ? `{${part}}` : part)).join(''));
    expect(globMatcher(written)(name)).toBe(globs.some((parts) => matches(parts, [...name])));
  },
);

test('a glob with many stars comes to an end on a long name', () => {
  expect(globMatcher(['*_*_*_*_*x'])('_'.repeat(100_000))).toBe(false);
});

fuzz('any text is a glob', 120, [fc.oneof(anyText, soup([...'{},*?\\[]()^-']))], (text) => globMatcher([text])(text));

const value = soup(['a', '${A}', '$&', '$1', '${secret:s}', '}'], 3).filter(Boolean);
const piece = fc.constantFrom(
  ...[' ', '}', '$ ', '$A ', '${1}', '${a%.txt}'].map((text) => [text, () => text]),
  ...['${A}', '${env:A}', '${A:-other}', '${secret:s}'].map((text) => [text, (set) => set]),
  ['${B:-other}', () => 'other'],
  ['$${A}', () => '${A}'],
  ...['${B}', '${constructor}', '${input:a}', '${secret:none}'].map((text) => [text, () => text, 'unresolved']),
);

fuzz('each reference is expanded once, or is named as unresolved', 160, [fc.array(piece), value], (pieces, set) => {
  const secret = (name) => (name === 's' ? set : { why: 'is not stored' });
  const references = new References({ env: { A: set }, workspaceFolder: '/', secret, bareVariables: false });
  const named = [];
  const expanded = references.expand(pieces.map(([text]) => text).join(''), [], (message) =>
    named.push(message.split(' ')[0]),
  );
  expect(expanded).toBe(pieces.map(([, meaning]) => meaning(set)).join(''));
  expect(named).toEqual(pieces.flatMap(([text, , unresolved]) => (unresolved ? text : [])));
  expect(references.secrets.has(set)).toBe(pieces.some(([text]) => text === '${secret:s}'));
});
