import fc from 'fast-check';
import { test } from 'vitest';

const SCALE = Number(process.env.FUZZ_SCALE ?? 1);
const SEED = Number(process.env.FUZZ_SEED ?? 2026);

/** A test that `holds` does not throw for `runs` values of the arbitraries, times FUZZ_SCALE. */
export function fuzz(name, runs, arbitraries, holds) {
  const property = fc.asyncProperty(...arbitraries, async (...values) => void (await holds(...values)));
  test(name, { timeout: 60_000 * SCALE }, () =>
    fc.assert(property, { seed: SEED, numRuns: Math.ceil(runs * SCALE), includeErrorInReport: true }),
  );
}

/** Text made of these pieces, which reaches the corners of a grammar as random characters would not. */
export const soup = (pieces, maxLength = 12) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((chosen) => chosen.join(''));

export const anyText = fc.string({ unit: 'binary' });

/** Cuts bytes into chunks of these sizes, over and over. */
export const cuts = fc
  .array(fc.integer({ min: 1, max: 30 }), { minLength: 1 })
  .map((sizes) => Object.assign((bytes) => cut(bytes, sizes), { [fc.toStringMethod]: () => `cuts ${sizes}` }));

function cut(bytes, sizes) {
  const chunks = [];
  for (let start = 0; start < bytes.length; start += chunks.at(-1).length)
    chunks.push(bytes.subarray(start, start + sizes[chunks.length % sizes.length]));
  return chunks;
}

const ODD_VALUES = [
  undefined,
  null,
  true,
  0,
  -1,
  1.5,
  1e21,
  '',
  ' ',
  '-x',
  '__proto__',
  'constructor',
  '\ud800',
  '%',
  '{{x}}',
  [],
  [null],
  [[]],
  {},
  { toString: 1 },
  [{ toString: 1 }],
  JSON.parse('{"__proto__":{"polluted":1}}'),
];

/** A good document with a few of its values replaced: by odd ones, by those of `more`, or by others of its own. */
export function damaged(document, more = []) {
  const paths = pathsIn(document);
  const own = fc.constantFrom(...paths).map((path) => path.reduce((node, key) => node[key], document));
  const value = fc.oneof(fc.constantFrom(...ODD_VALUES, ...more), own);
  return fc.array(fc.tuple(fc.constantFrom(...paths), value), { maxLength: 3 }).map((changes) => {
    const copy = structuredClone(document);
    for (const [path, replacement] of changes) {
      const parent = path.slice(0, -1).reduce((node, key) => node?.[key], copy);
      if (typeof parent === 'object' && parent) parent[path.at(-1)] = structuredClone(replacement);
    }
    return JSON.parse(JSON.stringify(copy));
  });
}

function pathsIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, child]) => [[key], ...pathsIn(child).map((path) => [key, ...path])]);
}

/** What JavaScript says when our code stumbles, as against a message that we wrote. */
export const STUMBLE =
  /Cannot (?:read|convert|set|destructure)|is not (?:a function|iterable)|call stack|URI malformed/;
