import { expect, test } from 'vitest';
import { requires } from '../support/requirements.js';
import { requiresSshd } from '../support/sshd.js';
import { world } from '../support/world.js';
import { soak } from './soak.js';

requiresSshd();
requires(process.platform === 'linux', 'this reads /proc');

test('a short soak meets every kind of fault, and passes every check', { timeout: 600_000 }, async () => {
  const { ledger, faults, stored } = await soak(world(), { calls: 3000, seed: 1 });
  expect(ledger.breaches).toEqual({});
  expect(stored).toBe(ledger.total);
  const { answered, refused, failed, abandoned, revoked } = ledger.ended;
  for (const [what, count] of Object.entries({ ...faults, answered, refused, failed, abandoned, revoked }))
    expect(count, what).toBeGreaterThan(0);
  // Each of four clients was asked by a server of each era, and not only before the faults began.
  const questions = Object.values(ledger.questions);
  expect(questions).toHaveLength(8);
  expect(questions.reduce((sum, count) => sum + count)).toBeGreaterThan(16);
});
