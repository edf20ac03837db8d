import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignNames, toolNameRules } from '../../src/gateway/assign-names.js';
import { fullName } from '../../src/gateway/source.js';

const options = { seed: 2026, numRuns: 400 };
const word = (maxLength) =>
  fc.string({ unit: fc.constantFrom('a', '_', '.', ' ', '世', '🙂', 'a'.repeat(20)), minLength: 1, maxLength });
const wishes = fc
  .uniqueArray(fc.tuple(word(2), word(4)), { selector: (pair) => JSON.stringify(pair), maxLength: 30, size: 'max' })
  .map((pairs) =>
    pairs.map(([server, original]) => ({
      server,
      original,
      wanted: fullName(server.startsWith('.') ? '' : server, original),
    })),
  );
const maxLength = fc.integer({ min: 16, max: 64 });

test('names are valid and distinct, and a wish that is both is granted', () => {
  fc.assert(
    fc.property(wishes, maxLength, (all, max) => {
      const names = assignNames(all, [], toolNameRules(max));
      const valid = new RegExp(`^[A-Za-z0-9_-]{1,${max}}$`);
      expect(names.filter((name) => !valid.test(name))).toEqual([]);
      expect(new Set(names).size).toBe(all.length);
      for (const { wanted } of all) if (valid.test(wanted)) expect(names).toContain(wanted);
    }),
    options,
  );
});

test('names do not depend on order', () => {
  fc.assert(
    fc.property(wishes, maxLength, (all, max) => {
      expect(assignNames(all.toReversed(), [], toolNameRules(max)).toReversed()).toEqual(
        assignNames(all, [], toolNameRules(max)),
      );
    }),
    options,
  );
});

test('a listed name stays with its tool, and goes to no other while that is away', () => {
  fc.assert(
    fc.property(wishes, maxLength, fc.nat(30), (all, max, count) => {
      const rules = toolNameRules(max);
      const early = assignNames(all.slice(0, count), [], rules);
      const listed = early.map((name, index) => ({ ...all[index], name }));
      const names = assignNames(all, listed, rules);
      expect(names.slice(0, count)).toEqual(early);
      expect(new Set(names).size).toBe(all.length);
      expect(assignNames(all.slice(count), listed, rules)).toEqual(names.slice(count));
    }),
    options,
  );
});
