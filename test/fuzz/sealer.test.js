import fc from 'fast-check';
import { expect } from 'vitest';
import { Sealer } from '../../src/store/sealer.js';
import { fuzz, soup } from './fuzz.js';

const [sealer, other] = ['one', 'other'].map((purpose) => new Sealer(Buffer.alloc(32, 1), purpose));
const bound = fc.array(soup(['a', ',', '"', '.', '\ud800', '\ufffd'], 2), { maxLength: 2 });
const edit = fc.tuple(fc.nat(), fc.nat(50), soup([...'Aa.=+-_ \né'], 2));

for (const [make, read] of [
  ['sign', 'verify'],
  ['seal', 'open'],
]) {
  fuzz(
    `${read} takes what ${make} gave, and nothing else`,
    120,
    [fc.jsonValue(), bound, bound, edit],
    (value, own, foreign, [where, removed, inserted]) => {
      const token = sealer[make](value, ...own);
      expect(JSON.stringify(sealer[read](token, ...own))).toBe(JSON.stringify(value));
      expect(other[read](token, ...own)).toBeUndefined();
      if (JSON.stringify(foreign) !== JSON.stringify(own)) expect(sealer[read](token, ...foreign)).toBeUndefined();
      const at = where % (token.length + 1);
      const altered = token.slice(0, at) + inserted + token.slice(at + removed);
      if (altered !== token) expect(sealer[read](altered, ...own)).toBeUndefined();
    },
  );
}
